"""What column headings mean, in English and our markets' languages."""

import re
import unicodedata
from enum import IntEnum

from campaigns.fields import field_key

OPTED_OUT = "opted_out"  # the column that our own exports add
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


def hint(heading: str) -> Hint:
    key = "".join(c for c in unicodedata.normalize("NFD", field_key(heading)) if not unicodedata.combining(c))
    if _MOBILE.search(key):
        return Hint.MOBILE
    if _PHONE.search(key):
        return Hint.PHONE
    if _OTHER.search(key):
        return Hint.OTHER
    return Hint.NUMBER if _NUMBER.fullmatch(key) else Hint.NONE
