"""STOP, START, HELP and YES, which work on every service with no set-up."""

from django.core.exceptions import ValidationError
from django.utils.translation import gettext as _

from campaigns.inbound import words
from campaigns.inbound.languages import Language
from campaigns.inbound.words import Phrase
from campaigns.models import Keyword, StandardKeyword

Meaning = StandardKeyword.Meaning

# Every reply fits one segment and starts in a way that no gateway treats as a command.
DEFAULTS: dict[Meaning, dict[str, tuple[str, str]]] = {
    Meaning.STOP: {
        "": (
            "STOP, STOP ALL, STOPALL, UNSUBSCRIBE, OPT OUT, OPTOUT, CANCEL, END, QUIT, REVOKE",
            "You will get no more messages from us. Send START to get them again.",
        ),
        "FI": ("LOPETA, LOPETUS, SEIS", "Et saa meiltä enää viestejä. Lähetä ALOITA, jos haluat niitä taas."),
        "NO": ("STOPP, SLUTT, AVMELD", "Du får ikke flere meldinger fra oss. Send START for å få dem igjen."),
        "ES": ("BAJA, ALTO, PARAR, CANCELAR", "Ya no te enviaremos mensajes. Responde ALTA para volver a recibirlos."),
        "UA": ("СТОП, ВІДПИСАТИСЯ, ВІДПИСКА", "Ви відписалися. Надішліть СТАРТ, щоб знову отримувати SMS."),
        "RU": ("СТОП, ОТПИСАТЬСЯ, ОТПИСКА", "Вы отписались. Отправьте СТАРТ, чтобы снова получать SMS."),
    },
    Meaning.START: {
        "": ("START, UNSTOP", "You will get our messages again. Send STOP to end them."),
        "FI": ("ALOITA", "Saat taas viestejämme. Lähetä LOPETA, jos et halua niitä."),
        "NO": ("START", "Du får meldinger fra oss igjen. Send STOPP for å avslutte."),
        "ES": ("ALTA", "Vuelves a recibir nuestros mensajes. Responde BAJA para dejarlos."),
        "UA": ("СТАРТ", "Ви знову отримуєте наші SMS. Щоб відписатися, надішліть СТОП."),
        "RU": ("СТАРТ", "Вы снова получаете наши SMS. Чтобы отписаться, отправьте СТОП."),
    },
    Meaning.HELP: {
        "": ("HELP", "Send STOP to end our messages, or START to get them again."),
        "FI": ("APUA, OHJE", "Lähetä LOPETA, jos et halua viestejämme, tai ALOITA, jos haluat."),
        "NO": ("HJELP", "Send STOPP for å avslutte meldingene, eller START for å få dem igjen."),
        "ES": ("AYUDA", "Responde BAJA para dejar de recibir mensajes, o ALTA para volver."),
        "UA": ("ДОПОМОГА, ДОВІДКА", "СТОП: відписатися. СТАРТ: знову отримувати SMS."),
        "RU": ("ПОМОЩЬ, СПРАВКА", "СТОП: отписаться. СТАРТ: снова получать SMS."),
    },
    Meaning.YES: {
        "": ("YES, Y", ""),
        "FI": ("KYLLÄ, KYLLA, JOO", ""),
        "NO": ("JA", ""),
        "ES": ("SÍ, SI", ""),
        "UA": ("ТАК", ""),
        "RU": ("ДА", ""),
    },
}


def install() -> None:
    """Add the rows that are missing. Edited ones are left as they are."""
    rows = [
        StandardKeyword(meaning=meaning, language=language, words=listed, reply=reply)
        for meaning, languages in DEFAULTS.items()
        for language, (listed, reply) in languages.items()
    ]
    StandardKeyword.objects.bulk_create(rows, ignore_conflicts=True)


class Vocabulary:
    """The standard words, as a service in one country understands them."""

    def __init__(self, region: str = "") -> None:
        # Where languages share a word, the last wins: the country's own, or else English.
        self.rows = sorted(StandardKeyword.objects.all(), key=lambda row: (row.language == region, not row.language))
        self.entries = {phrase: row for row in self.rows for phrase in words.phrases(row.words)}
        # No edit can take the word STOP away.
        if self.meaning(("stop",)) != Meaning.STOP:
            self.entries["stop",] = self.english(Meaning.STOP)

    def meaning(self, phrase: Phrase) -> str:
        return self.entries[phrase].meaning if phrase in self.entries else ""

    def added(self, meaning: Meaning) -> frozenset[Phrase]:
        """What staff have added to the words that came with the portal."""
        return self._listed(meaning) - _defaults(meaning)

    def removed(self) -> frozenset[Phrase]:
        """The words for STOP and YES that staff have taken away."""
        return frozenset().union(*(_defaults(kind) - self._listed(kind) for kind in (Meaning.STOP, Meaning.YES)))

    def _listed(self, meaning: Meaning) -> frozenset[Phrase]:
        return frozenset(phrase for phrase, row in self.entries.items() if row.meaning == meaning)

    def confirmation(self, language: Language) -> str:
        """Of a stop. A language with no row of its own is silent when staff have emptied the English reply."""
        rows = (row for row in self.rows if row.meaning == Meaning.STOP and row.language == language.standard)
        row = next(rows, None)
        return row.reply if row else self.english(Meaning.STOP).reply and language.confirmation

    def english(self, meaning: str) -> StandardKeyword:
        rows = (row for row in self.rows if row.meaning == meaning and not row.language)
        return next(rows, None) or StandardKeyword(meaning=meaning, reply=DEFAULTS[Meaning(meaning)][""][1])


def _defaults(meaning: Meaning) -> frozenset[Phrase]:
    return frozenset(words.phrases(*(listed for listed, _reply in DEFAULTS[meaning].values())))


def check_edit(row: StandardKeyword, listed: str) -> None:
    others = StandardKeyword.objects.exclude(meaning=row.meaning)
    taken = {phrase for other in others for phrase in words.phrases(other.words)}
    if row.meaning in (Meaning.STOP, Meaning.START):
        taken |= {phrase for rule in Keyword.objects.all() for phrase in words.phrases(rule.word, rule.aliases)}
    for phrase in words.phrases(listed):
        if phrase in taken or (phrase == ("stop",) and row.meaning != Meaning.STOP):
            raise ValidationError(_("“%s” already means something else.") % " ".join(phrase).upper())
