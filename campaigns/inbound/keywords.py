"""What makes a keyword fit to save, and how often it is hit."""

from collections.abc import Iterator
from datetime import date, timedelta

from django.db.models import Count
from django.db.models.functions import TruncDate
from django.utils import timezone
from django.utils.translation import gettext as _

from campaigns.inbound import routing, words
from campaigns.inbound.standard import Meaning, Vocabulary
from campaigns.models import Keyword
from providers.gateways.content import Problem

Action = Keyword.Action


def problems(rule: Keyword) -> Iterator[Problem]:
    yield from _word_problems(rule, "word", [rule.word])
    yield from _word_problems(rule, "aliases", [alias for alias in rule.aliases.split(",") if alias.strip()])
    if rule.action in (Action.JOIN, Action.LEAVE) and not rule.contact_list_id:
        yield Problem(_("Choose the list."), "contact_list")
    if rule.confirmation and rule.action != Action.JOIN:
        yield Problem(_("Only joining a list can ask for confirmation."), "confirmation")
    if rule.active_from and rule.active_until and rule.active_until <= rule.active_from:
        yield Problem(_("The period ends before it starts."), "active_until")


def _word_problems(rule: Keyword, field: str, entries: list[str]) -> Iterator[Problem]:
    vocabulary, taken = Vocabulary(), _taken(rule)
    for entry in entries:
        phrase, shown = words.read(entry).phrase, entry.strip().upper()
        tails = {vocabulary.meaning(phrase[start:]) for start in range(len(phrase))}
        if not phrase or len(entry.split()) > 2 or "," in entry:
            yield Problem(_("A keyword is one or two words of letters or digits."), field)
        elif tails & {Meaning.STOP.value, Meaning.START.value}:
            yield Problem(_("“%s” already stops or starts messages, and no keyword can change that.") % shown, field)
        elif other := taken.get(phrase):
            why = _("“%(word)s” already belongs to the keyword %(other)s on %(service)s.")
            yield Problem(why % {"word": shown, "other": other, "service": other.service}, field)


def _taken(rule: Keyword) -> dict[words.Phrase, Keyword]:
    """The words of every other rule that the same message could reach."""
    service = rule.service
    neighbours = routing.services_for(service.account, service.number or service.sender)
    rivals = [service, *(other for other in neighbours if other.prefix.casefold() == service.prefix.casefold())]
    others = Keyword.objects.filter(service__in=rivals).exclude(pk=rule.pk).select_related("service")
    return {phrase: other for other in others for phrase in words.phrases(other.word, other.aliases)}


def hits_by_day(rule: Keyword, days: int = 30) -> list[tuple[date, int]]:
    recent = rule.hits.filter(received_at__gt=timezone.now() - timedelta(days=days + 1))
    counts = dict(recent.annotate(day=TruncDate("received_at")).values_list("day").annotate(Count("pk")))
    span = (timezone.localdate() - timedelta(days=back) for back in reversed(range(days)))
    return [(day, counts.get(day, 0)) for day in span]
