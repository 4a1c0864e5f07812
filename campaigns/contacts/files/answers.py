"""Whether a row says yes or no to texts: which columns ask, and what their cells answer."""

import re
from collections.abc import Sequence
from enum import IntEnum, StrEnum, auto
from functools import lru_cache

from campaigns.contacts.headings import pattern, words


class Asks(StrEnum):
    """What "yes" means in a column."""

    AGREED = "agreed"
    REFUSED = "refused"
    STATUS = "status"  # nothing: only a word such as "unsubscribed" counts


class Answer(IntEnum):
    """Each outweighs those after it."""

    NO = auto()
    UNCLEAR = auto()
    YES = auto()
    NONE = auto()


def _set(listed: str) -> frozenset[str]:
    return frozenset(map(words, listed.split(",")))


_TRUE = _set(
    "yes,y,active,enabled,true,t,1,x,on,ok,checked,kyllä,k,joo,tosi,ja"
    ",j,sann,sant,sí,s,verdadero,так,т,істина,да,д,истина,1.0"
)
_FALSE = _set(
    "no,n,inactive,disabled,false,f,0,off,unchecked,ei,e,epätosi,nei,nej,usann,falso,ні,н,хибність,нет,ложь,0.0"
)
_SIGNS = {"✓": "yes", "✔": "yes", "☑": "yes", "✅": "yes", "+": "yes", "✗": "no", "✘": "no", "❌": "no", "☐": "no"}
_UNANSWERED = _set(
    ",n/a,na,null,none,unknown,not set,no answer,no data,sin datos,нет данных"
    ",ei tietoa,ukjent,desconocido,невідомо,неизвестно"
)
_POLITE = pattern(r" (please|thanks|thank you|kiitos|takk|gracias|por favor|дякую|спасибо)$")
_DATE = re.compile(r"\d{1,4} \d\d? \d{1,4}.*")

_NOT = r"(not?|non|never|do not|don t|dont|ei|älä|ikke|ingen|sin|nunca|не|ні|без)"
_AGREES = (
    r"accept|consent|opt(ed)? ?in\b|\bsubscri|permis|permitt|allow|agree|\bok to|\bcan (text|sms|contact)|granted"
    r"|lupa\b|luvat|suostu|salli|hyväksy|\btilan(nut|neet)|samtykk|tillat|godta|godkjen|ønsker|påmeld|abonner"
    r"|acepta|autoriza|suscri|згод|підпис|дозв[іо]л|погод|соглас|подпис|разреш"
)
_REFUSES = (
    r"(black|block|stop|deny) ?list|blocked|opt(ed)? ?out|unsub|suppress|\bdn[cd]\b"
    r"|(^|sms )stop(ped)?( sms)?$|refus|declin|revoked"
    r"|withdrawn|kielto|kiellet|kieltäy|estetty|\besto\b|estolista|musta lista|peru(nut|uttanut)|reserv(ert|asjon)"
    r"|avmeld|avreg|sperret|svarteli|blokkert|\bbaja\b|lista negra|bloquead|robinson|rechaz|desuscri|відпис|відмов"
    r"|заборон|чорн\w+ спис|заблок|стоп|отпис|отказ|запре[тщ]|черн\w+ спис"
)
_CONTACTING = (
    r"call|text|sms|contact|disturb|message|market|send|soit|lähet|viest|markkin|yhtey|kontakt|ring|reklame|markeds"
    r"|llam|envi|molest|publicidad|дзвон|телефон|турб|надсил|звон|беспок|отправ|писат|смс|р[оа][зс]с[иы]л"
)
_POSITIVE, _NEGATIVE = pattern(_AGREES), pattern(_REFUSES)
_NEGATED = pattern(rf"(^|\b){_NOT} (\w+ )?({_AGREES}|{_CONTACTING})|donot(call|text|sms|contact)|\bнесоглас|\bнезгод")
_DOUBLY_NEGATED = pattern(rf"\b{_NOT} ({_REFUSES})")
_SMS = pattern(r"sms|\btext|\btxt|tekstiviest|tekstmeld|смс|mensajes? de texto")
_CHANNEL = pattern(
    r"mail|newsletter|sähköpost|uutiskirje|e ?post|nyhetsbrev|correo|bolet[ií]n|пошт|почт|[еиі]мейл"
    r"|\bpost|\bfax|whatsapp|viber|telegram|\bpush|cookie|terms|privacy|ehdot|vilkår|términos|condiciones|услови|умов"
    r"|photo|tracking|profiling"
)
# These are about consent only if their cells say so.
_PERHAPS = pattern(
    r"market|markkinoin|markedsf|reklame|publicidad|comunicaciones|р[оа][зс]с[иы]л|реклам|gdpr|rgpd"
    r"|contactable|saa(ko)? lähettää|kan kontaktes"
)
# And a column with SMS in its heading, unless it is a record of what happened.
_RECORD = pattern(
    r"verif|valid|sent\b|deliver|received|repl|click|count|\bof\b|total"
    r"|last|fail|lähetetty|vahvist|sendt|levert|bekreft"
    r"|enviado|entregado|отправлен|надіслан|доставл|подтвержд|підтвердж"
)
_DETAIL = pattern(
    r"\b(date|time|at|on|ip|id|source|level|reason|method|type|plan|by|name|number|pvm|dato)$"
    r"|^(date|source|fecha|motivo|дата|причина)\b"
)
_CALLS = pattern(r"\bcall|\bphone|puhelin|soitt|telefon|\bring|llama|звон|телефон")
# A status such as "declined" or "reserved" may be about anything. These are about being contacted.
_SUBSCRIBING = pattern(
    rf"subscri|unsub|\bopt|black ?list|\bdn[cd]\b|^stop$|kielto|suscri|\bbaja\b|lista negra|avmeld|påmeld|svarteli"
    rf"|підпис|відпис|подпис|отпис|ч[ео]рн\w+ спис|consent|suostu|samtykk|згод|соглас|\b{_NOT} (\w+ )?({_CONTACTING})"
)
_STATUS = pattern(
    r"^((sms|contact|member|marketing|subscri\w+|consent) )?(status|state|tila|estado|статус|стан)( sms)?$"
)


def asks(heading: str, cells: Sequence[str]) -> Asks | None:
    """What a column asks about texts, if anything. `cells` are some of its own."""
    key = words(heading)
    if (_CHANNEL.search(key) and not _SMS.search(key) and not _CALLS.search(key)) or re.match("no of ", key):
        return None
    stated = polarity(heading)
    if _DETAIL.search(key) and stated != Asks.REFUSED:
        return None
    filled = [cell for cell in cells if answer(cell, Asks.AGREED) != Answer.NONE]
    if "reserv" in key and any(_DATE.fullmatch(words(cell)) for cell in filled):
        return None  # a booking, and not the Norwegian for an opt-out
    perhaps = _PERHAPS.search(key) or (_SMS.search(key) and not _RECORD.search(key))
    if kind := stated or (Asks.AGREED if perhaps else None):
        said = [answer(cell, kind) for cell in filled]
        mostly_clear = said.count(Answer.UNCLEAR) <= len(said) / 2
        # A column of refusals may well be empty in the rows that were looked at.
        if (mostly_clear and (said or stated)) or (stated == Asks.AGREED and Answer.NO in said):
            return kind
    refusals = any(answer(cell, Asks.STATUS) == Answer.NO for cell in filled)
    if refusals and (stated or _STATUS.search(key) or _is_about_subscribing(filled)):
        return Asks.STATUS
    return Asks.STATUS if _STATUS.search(key) and key not in ("state", "estado") else None  # or an address's


def polarity(heading: str) -> Asks | None:
    key = words(heading)
    if _DOUBLY_NEGATED.search(key):
        return Asks.AGREED
    if _NEGATIVE.search(key) or _NEGATED.search(key):
        # "Opt-in/opt-out" asks both, so its cells must say which.
        return Asks.STATUS if re.search("opt ?in", key) and re.search("opt ?out", key) else Asks.REFUSED
    return Asks.AGREED if _POSITIVE.search(key) else None


def is_about_sms(heading: str) -> bool:
    return bool(_SMS.search(words(heading)))


def _is_about_subscribing(cells: Sequence[str]) -> bool:
    return sum(len(cell) < 25 and bool(_SUBSCRIBING.search(words(cell))) for cell in cells) >= len(cells) / 2


@lru_cache(maxsize=4096)
def answer(cell: str, kind: str) -> Answer:
    key = _SIGNS.get(cell.strip("\ufe0f")) or words(cell)
    if key in _UNANSWERED or (kind == Asks.STATUS and not _SUBSCRIBING.search(key)):
        return Answer.NONE
    key = _POLITE.sub("", key)
    if key in _TRUE or key in _FALSE:
        return Answer.YES if (key in _TRUE) == (kind == Asks.AGREED) else Answer.NO
    if kind != Asks.STATUS and _DATE.fullmatch(key):
        return Answer.NO if kind == Asks.REFUSED else Answer.YES  # the day on which they said so
    about_texts = len(key) <= 40 and (_SMS.search(key) or not _CHANNEL.search(key))
    if about_texts and (said := polarity(key)) and said != Asks.STATUS:
        return Answer.YES if said == Asks.AGREED else Answer.NO
    return Answer.NONE if kind == Asks.STATUS else Answer.UNCLEAR
