"""Decides what an inbound text means. It changes nothing, so the "try it" box uses it too."""

import re
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime, timedelta

import phonenumbers

from campaigns.inbound import intent, languages, words
from campaigns.inbound.intent import Verdict
from campaigns.inbound.standard import Meaning, Vocabulary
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
    mentions_stop: bool = False  # it may be a request to stop, so a person should look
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
    found = route_on(account.services.order_by("pk").first(), received, now, by_keyword=False)
    if found.outcome in (Outcome.OPTED_OUT, Outcome.OPTED_IN):
        return found
    return Route(None, Outcome.NO_SERVICE, mentions_stop=found.mentions_stop)


def route_on(service: Service | None, received: Received, now: datetime, by_keyword: bool = True) -> Route:
    text, vocabulary = words.read(received.text), Vocabulary(service.region if service else "")
    rules = {
        p: rule for rule in (service.keywords.all() if service else ()) for p in words.phrases(rule.word, rule.aliases)
    }
    prefix = _prefix(service)
    skip = len(prefix) if prefix and text.phrase[: len(prefix)] == prefix else 0
    used, rule = _longest_hit(text.phrase, skip, rules if by_keyword else {})
    whole_rule = rule is not None and used == len(text.phrase)
    leads = {prefix, words.read(received.keyword).phrase, *rules, *(p[:1] for p in rules), *(prefix + p for p in rules)}
    context = _context(service, received.phone, vocabulary, leads)
    said = text.text[text.ends[skip - 1] :] if skip else text.text
    reading = intent.judge(said, context)
    base = Route(service, Outcome.UNMATCHED, rest=text.after(skip), prefixed=bool(skip))

    phrase = _standard_phrase(text.phrase, leads, vocabulary)
    meaning = vocabulary.meaning(phrase)
    # Staff may replace HELP, and their CANCEL BOOKING is not CANCEL beside the keyword BOOKING.
    ours = rule is not None and used - skip > len(phrase) and text.phrase[skip:][: len(phrase)] == phrase
    if (meaning == Meaning.HELP and whole_rule) or (meaning == Meaning.STOP and ours and not reading.stop):
        meaning = ""
    if received.handled:
        # Where a gateway takes YES for START, it may also answer our question.
        if meaning == Meaning.YES and (joined := _confirmed(base, received, now)):
            return joined
        return replace(base, outcome=_STANDARD[received.handled], rest="")
    if meaning in _STANDARD:
        # STOPP is Norwegian among the standard words, but a German who sends it is answered in German.
        local = reading.stop and reading.language.standard is None and reading.language.spoken_in(context.countries)
        first = vocabulary.confirmation(reading.language) if local else vocabulary.entries[phrase].reply
        return replace(base, outcome=_STANDARD[meaning], replies=(first, vocabulary.english(meaning).reply), rest="")
    if reading.stop and not (rule and _keyword_holds(rule, text.after(used), context, now)):
        replies = (vocabulary.confirmation(reading.language), vocabulary.english(Meaning.STOP).reply)
        return replace(base, outcome=Outcome.OPTED_OUT, replies=replies, rest="")
    if (meaning == Meaning.YES or intent.agrees(said, context)) and (joined := _confirmed(base, received, now)):
        return joined
    if reading.verdict is not Verdict.NO and not (whole_rule and rule and rule.action == Keyword.Action.LEAVE):
        base = replace(base, mentions_stop=True)
    elif service:
        base = replace(base, replies=(service.fallback_reply,))
    return _by_keyword(replace(base, rest=text.after(used)), rule, now) if rule else base


def _prefix(service: Service | None) -> Phrase:
    return words.read(service.prefix).phrase if service else ()


def _longest_hit(said: Phrase, skip: int, rules: dict[Phrase, Keyword]) -> tuple[int, Keyword | None]:
    """The keyword that starts the text, with or without the prefix, and how many words that takes."""
    hits = [(start + len(p), rule) for start in {0, skip} for p, rule in rules.items() if said[start:][: len(p)] == p]
    return max(hits, key=lambda hit: hit[0], default=(0, None))


def _context(service: Service | None, phone: str, vocabulary: Vocabulary, leads: set[Phrase]) -> intent.Context:
    countries = {service.region} if service else set()
    with suppress(phonenumbers.NumberParseException):
        countries.add(phonenumbers.region_code_for_number(phonenumbers.parse(phone)) or "")
    return intent.Context(
        countries=frozenset(countries),
        names=frozenset(words.read(service.sender if service else "").phrase).union(*leads),
        stops=vocabulary.added(Meaning.STOP),
        yeses=vocabulary.added(Meaning.YES),
        removed=vocabulary.removed(),
    )


def _keyword_holds(rule: Keyword, rest: str, context: intent.Context, now: datetime) -> bool:
    """Against a request to stop: “REMOVE me” is the keyword REMOVE, but “LEAVE me alone” is not LEAVE."""
    return rule.active(now) and (rule.action == Keyword.Action.OPT_OUT or intent.adds_nothing(rest, context))


def _by_keyword(base: Route, rule: Keyword, now: datetime) -> Route:
    base = replace(base, keyword=rule)
    if not rule.active(now):
        closed = (rule.closed_reply,) if rule.closed_reply else base.replies
        return replace(base, outcome=Outcome.CLOSED, replies=closed)
    if rule.action == Keyword.Action.JOIN and rule.confirmation:
        return replace(base, outcome=Outcome.CONFIRMING, replies=(rule.confirmation,))
    return replace(base, outcome=_ACTIONS[rule.action], replies=(rule.reply,), options=rule.options)


def _confirmed(base: Route, received: Received, now: datetime) -> Route | None:
    """The join that a yes completes, if one is waiting."""
    asked = _awaiting_confirmation(base.service, received.phone, now)
    if not asked or not (waiting := asked.keyword) or not waiting.contact_list_id:
        return None
    # Without the phone, the first message cannot itself be taken for a confirmation.
    first = route_on(base.service, replace(received, phone="", text=asked.text), now)
    joined = replace(base, outcome=Outcome.JOINED, keyword=waiting, rest=first.rest)
    return replace(joined, replies=(waiting.reply,), options=waiting.options)


def _standard_phrase(said: Phrase, leads: set[Phrase], vocabulary: Vocabulary) -> Phrase:
    """The standard word that is the whole message, but for a keyword of ours: STOP, SHOP STOP or STOP SHOP."""
    forms = [said, tuple(dict.fromkeys(said))]
    for lead in sorted(filter(None, leads)):
        forms += [said[len(lead) :]] if said[: len(lead)] == lead else []
        before = said[: -len(lead)]
        forms += [before] if said[-len(lead) :] == lead and vocabulary.meaning(before) == Meaning.STOP else []
    plain = (tuple(word for word in form if not languages.is_courtesy(word)) for form in forms)
    known = [form for form in forms if vocabulary.meaning(form)]
    known += [form for form in plain if vocabulary.meaning(form) == Meaning.STOP]
    return min(known, key=lambda form: vocabulary.meaning(form) != Meaning.STOP, default=())


def _awaiting_confirmation(service: Service | None, phone: str, now: datetime) -> Inbound | None:
    steps = (Outcome.CONFIRMING, Outcome.JOINED, Outcome.LEFT, Outcome.OPTED_OUT)
    earlier = Inbound.objects.filter(phone=phone, service=service, outcome__in=steps).order_by("-pk").first()
    if phone and earlier and earlier.outcome == Outcome.CONFIRMING and now - earlier.received_at < CONFIRM_WITHIN:
        return earlier
    return None
