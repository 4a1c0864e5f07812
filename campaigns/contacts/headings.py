"""What column headings mean, in English and our markets' languages."""

import re
import unicodedata
from enum import IntEnum

# The fields that make up a contact's name, in the order they are shown.
NAME_FIELDS = {
    key: place
    for place, keys in enumerate(
        [
            "first_name firstname given_name etunimi fornavn nombre имя імя ім_я",
            "name full_name nimi navn nombre_completo фио піб",
            "last_name lastname surname family_name sukunimi etternavn apellido apellidos фамилия прізвище",
        ]
    )
    for key in keys.split()
}

_MOBILE = re.compile(
    r"mobil|movil|celular|matkapuh|kannyk|мобил|мобіл|сотов|(\b|_)(cell(phone|ular)?|gsm|msisdn|sms|mob|моб)(\b|_)"
)
_PHONE = re.compile(r"phone|puhelin|telefon|телефон|(\b|_)(tel|tlf|tfno|telf|puh|puhnro|тел|e164)(\b|_)")
_NUMBER = re.compile(r"numbers?|numerot?|numeros|nummer|nro|номер|to|recipients?|vastaanottaja|mottaker|destinatario")
_OTHER = re.compile(
    r"customer|client|member|account|order|invoice|card|code|zip|post|fax|birth|asiakas|jasen|tilau|lasku|tunnus"
    r"|kunde|medlem|konto|ordre|faktura|cuenta|pedido|socio|codigo|клиент|клієнт|заказ|замовл|счет|рахун|карт|код"
    r"|(\b|_)(id|ref|reference|ssn|dni|nif|инн|іпн)(\b|_)"
)


class Hint(IntEnum):
    """How strongly a heading says that its column holds the numbers to text."""

    OTHER = 0  # it names some other kind of number
    NONE = 1
    NUMBER = 2
    PHONE = 3
    MOBILE = 4


def field_key(heading: str) -> str:
    """ "First name" becomes first_name. Letters of any script are kept."""
    text = unicodedata.normalize("NFKC", heading).casefold()
    kept = (c if unicodedata.category(c)[0] in "LNM" else "_" for c in text if unicodedata.category(c) != "Cf")
    return re.sub("_+", "_", "".join(kept)).strip("_")[:60].rstrip("_")


def hint(heading: str) -> Hint:
    key = "".join(c for c in unicodedata.normalize("NFD", field_key(heading)) if not unicodedata.combining(c))
    if _MOBILE.search(key):
        return Hint.MOBILE
    if _PHONE.search(key):
        return Hint.PHONE
    if _OTHER.search(key):
        return Hint.OTHER
    return Hint.NUMBER if _NUMBER.fullmatch(key) else Hint.NONE
