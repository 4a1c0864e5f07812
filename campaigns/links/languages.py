"""What recipients read, in the language of the service's country. It does not follow the portal's own language."""

from dataclasses import dataclass

from providers.models import Service


@dataclass(frozen=True, slots=True)
class Words:
    code: str
    invitation: str  # before the link in a text; in the Latin alphabet it keeps to GSM-7
    question: str
    explanation: str
    button: str
    done: str
    done_explanation: str
    undo: str
    undone: str
    scan: str  # on a poster
    or_text: str


ENGLISH = Words(
    "en",
    invitation="Opt out:",
    question="Stop messages from {sender}?",
    explanation="We will send no more text messages to {number}.",
    button="Stop the messages",
    done="You have opted out",
    done_explanation="{sender} will send no more text messages to {number}.",
    undo="Undo, and keep the messages",
    undone="You will get our messages again.",
    scan="Scan to join",
    or_text="or text {word} to {number}",
)
_FINNISH = Words(
    "fi",
    invitation="Peru viestit:",
    question="Lopetetaanko viestit lähettäjältä {sender}?",
    explanation="Emme enää lähetä tekstiviestejä numeroon {number}.",
    button="Lopeta viestit",
    done="Viestit on lopetettu",
    done_explanation="{sender} ei enää lähetä tekstiviestejä numeroon {number}.",
    undo="Kumoa ja jatka viestejä",
    undone="Saat taas viestejämme.",
    scan="Skannaa ja liity",
    or_text="tai lähetä {word} numeroon {number}",
)
_NORWEGIAN = Words(
    "nb",
    invitation="Meld deg av:",
    question="Vil du stoppe meldinger fra {sender}?",
    explanation="Vi sender ikke flere tekstmeldinger til {number}.",
    button="Stopp meldingene",
    done="Du er meldt av",
    done_explanation="{sender} sender ikke flere tekstmeldinger til {number}.",
    undo="Angre, og behold meldingene",
    undone="Du får meldinger fra oss igjen.",
    scan="Skann for å bli med",
    or_text="eller send {word} til {number}",
)
_SPANISH = Words(
    "es",
    invitation="Darse de baja:",
    question="¿Quieres dejar de recibir mensajes de {sender}?",
    explanation="No enviaremos más mensajes de texto al {number}.",
    button="Darme de baja",
    done="Te has dado de baja",
    done_explanation="{sender} no enviará más mensajes de texto al {number}.",
    undo="Deshacer y seguir recibiéndolos",
    undone="Vuelves a recibir nuestros mensajes.",
    scan="Escanea para unirte",
    or_text="o envía {word} al {number}",
)
_UKRAINIAN = Words(
    "uk",
    invitation="Відписатися:",
    question="Відписатися від повідомлень {sender}?",
    explanation="Ми більше не надсилатимемо SMS на номер {number}.",
    button="Відписатися",
    done="Ви відписалися",
    done_explanation="{sender} більше не надсилатиме SMS на номер {number}.",
    undo="Скасувати й отримувати далі",
    undone="Ви знову отримуєте наші повідомлення.",
    scan="Скануйте, щоб приєднатися",
    or_text="або надішліть {word} на номер {number}",
)
_RUSSIAN = Words(
    "ru",
    invitation="Отписаться:",
    question="Отписаться от сообщений {sender}?",
    explanation="Мы больше не будем отправлять SMS на номер {number}.",
    button="Отписаться",
    done="Вы отписались",
    done_explanation="{sender} больше не будет отправлять SMS на номер {number}.",
    undo="Отменить и получать дальше",
    undone="Вы снова получаете наши сообщения.",
    scan="Сканируйте, чтобы подписаться",
    or_text="или отправьте {word} на номер {number}",
)
_SPANISH_SPEAKING = "ES MX AR BO CL CO CR CU DO EC GT HN NI PA PE PY SV UY VE"
_BY_COUNTRY = {"FI": _FINNISH, "NO": _NORWEGIAN, "UA": _UKRAINIAN, "RU": _RUSSIAN}
_BY_COUNTRY |= dict.fromkeys(_SPANISH_SPEAKING.split(), _SPANISH)


def of(service: Service) -> Words:
    return _BY_COUNTRY.get(service.region, ENGLISH)
