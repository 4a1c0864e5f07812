"""Decides what an inbound text means. It changes nothing, so the "try it" box uses it too."""

import re
from dataclasses import dataclass, replace
from datetime import datetime, timedelta

from campaigns.inbound import words
from campaigns.inbound.standard import COURTESIES, Meaning, Vocabulary
from campaigns.inbound.words import Phrase
from campaigns.models import Inbound, Keyword, Message
from providers.gateways.content import Options
from providers.gateways.events import Received
from providers.models import Account, Service
from providers.sms import phones

Outcome = Inbound.Outcome
CONFIRM_WITHIN = timedelta(days=1)
_STANDARD = {
    Meaning.STOP.value: Outcome.OPTED_OUT,
    Meaning.START.value: Outcome.OPTED_IN,
    Meaning.HELP.value: Outcome.HELP,
}
_ACTIONS = {
    Keyword.Action.REPLY.value: Outcome.KEYWORD,
    Keyword.Action.JOIN.value: Outcome.JOINED,
    Keyword.Action.LEAVE.value: Outcome.LEFT,
    Keyword.Action.OPT_OUT.value: Outcome.OPTED_OUT,
    Keyword.Action.OPT_IN.value: Outcome.OPTED_IN,
}


@dataclass(frozen=True, slots=True)
class Route:
    service: Service | None
    outcome: Inbound.Outcome
    keyword: Keyword | None = None
    replies: tuple[str, ...] = ()  # the first one that the gateway can send is used
    options: Options = Options()  # noqa: RUF009 (frozen)
    rest: str = ""
    mentions_stop: bool = False
    prefixed: bool = False


def digits_of(number: str, region: str) -> str:
    return re.sub(r"\D", "", phones.from_gateway(number, region))


def services_for(account: Account, to: str) -> list[Service]:
    """Those that receive on this number or, failing that, those that name no number."""

    def same(number: str, region: str) -> bool:
        ours, theirs = sorted((digits_of(number, region), digits_of(to, region)), key=len)
        # Some gateways report only the end of a long number.
        return bool(ours) and (ours == theirs or (len(ours) >= 7 and theirs.endswith(ours)))

    services = list(account.services.order_by("pk"))
    named = [service for service in services if same(service.number or service.sender, service.region)]
    return named or [service for service in services if not service.number or not to]


def route(account: Account, received: Received, now: datetime) -> Route:
    routes = [route_on(service, received, now) for service in services_for(account, received.to)]
    routes = [
        found for found in routes if found.prefixed or found.outcome != Outcome.UNMATCHED or not _prefix(found.service)
    ]
    if len(routes) > 1:
        # Not ORDER BY id, for which PostgreSQL might walk every message.
        last = max(Message.objects.filter(phone=received.phone).values_list("pk", "service"), default=(0, None))[1]
        routes.sort(key=lambda r: (not r.prefixed, r.outcome == Outcome.UNMATCHED, r.service and r.service.pk != last))
    if routes:
        return routes[0]
    # STOP and START hold even on a number that no service has.
    found = route_on(account.services.order_by("pk").first(), received, now)
    if found.keyword is None and found.outcome in (Outcome.OPTED_OUT, Outcome.OPTED_IN):
        return found
    return Route(None, Outcome.NO_SERVICE, mentions_stop=found.mentions_stop)


def route_on(service: Service | None, received: Received, now: datetime) -> Route:
    text, vocabulary = words.read(received.text), Vocabulary(service.region if service else "")
    rules = {
        p: rule for rule in (service.keywords.all() if service else ()) for p in words.phrases(rule.word, rule.aliases)
    }
    prefix = _prefix(service)
    skip = len(prefix) if prefix and text.phrase[: len(prefix)] == prefix else 0
    base = Route(
        service,
        Outcome.UNMATCHED,
        replies=(service.fallback_reply,) if service else (),
        rest=text.after(skip),
        mentions_stop=any(vocabulary.meaning((word,)) == Meaning.STOP for word in text.phrase),
        prefixed=bool(skip),
    )
    hits = [
        (start + len(p), rule) for start in {0, skip} for p, rule in rules.items() if text.phrase[start:][: len(p)] == p
    ]
    used, rule = max(hits, key=lambda hit: hit[0], default=(0, None))
    leads = {prefix, words.read(received.keyword).phrase, *rules, *(p[:1] for p in rules), *(prefix + p for p in rules)}
    phrase = _standard_phrase(text.phrase, leads, vocabulary)
    meaning = received.handled or vocabulary.meaning(phrase)
    whole_rule = rule is not None and used == len(text.phrase)

    if meaning in _STANDARD and not (meaning == Meaning.HELP and whole_rule and not received.handled):
        replies = () if received.handled else (vocabulary.entries[phrase].reply, vocabulary.english(meaning).reply)
        return replace(base, outcome=_STANDARD[meaning], replies=replies, rest="", mentions_stop=False)
    asked = _awaiting_confirmation(service, received.phone, now) if meaning == Meaning.YES else None
    if asked and (waiting := asked.keyword) and waiting.contact_list_id:
        # Without the phone, the first message cannot itself be taken for a confirmation.
        first = route_on(service, replace(received, phone="", text=asked.text), now)
        joined = replace(base, outcome=Outcome.JOINED, keyword=waiting, rest=first.rest)
        return replace(joined, replies=(waiting.reply,), options=waiting.options)
    if rule is None:
        return base
    base = replace(base, keyword=rule, rest=text.after(used))
    if not rule.active(now):
        return replace(base, outcome=Outcome.CLOSED, replies=(rule.closed_reply or base.replies[0],))
    if rule.action == Keyword.Action.JOIN and rule.confirmation:
        return replace(base, outcome=Outcome.CONFIRMING, replies=(rule.confirmation,))
    return replace(base, outcome=_ACTIONS[rule.action], replies=(rule.reply,), options=rule.options)


def _prefix(service: Service | None) -> Phrase:
    return words.read(service.prefix).phrase if service else ()


def _standard_phrase(said: Phrase, leads: set[Phrase], vocabulary: Vocabulary) -> Phrase:
    """The standard word that is the whole message, but for a keyword of ours: STOP, SHOP STOP or STOP SHOP."""
    forms = [said, tuple(dict.fromkeys(said))]
    for lead in sorted(filter(None, leads)):
        forms += [said[len(lead) :]] if said[: len(lead)] == lead else []
        before = said[: -len(lead)]
        forms += [before] if said[-len(lead) :] == lead and vocabulary.meaning(before) == Meaning.STOP else []
    plain = (tuple(word for word in form if word not in COURTESIES) for form in forms)
    known = [form for form in forms if vocabulary.meaning(form)]
    known += [form for form in plain if vocabulary.meaning(form) == Meaning.STOP]
    return min(known, key=lambda form: vocabulary.meaning(form) != Meaning.STOP, default=())


def _awaiting_confirmation(service: Service | None, phone: str, now: datetime) -> Inbound | None:
    steps = (Outcome.CONFIRMING, Outcome.JOINED, Outcome.LEFT, Outcome.OPTED_OUT)
    earlier = Inbound.objects.filter(phone=phone, service=service, outcome__in=steps).order_by("-pk").first()
    if phone and earlier and earlier.outcome == Outcome.CONFIRMING and now - earlier.received_at < CONFIRM_WITHIN:
        return earlier
    return None
