"""A QR code that opens a phone's message app with a join keyword filled in."""

import io
import re
from dataclasses import dataclass
from typing import IO, Literal

import segno
from django.utils.translation import gettext as _

from campaigns.errors import Conflict
from campaigns.models import Keyword
from providers.sms import phones

Format = Literal["svg", "png"]


@dataclass(frozen=True, slots=True)
class Poster:
    number: str
    text: str

    @classmethod
    def of(cls, keyword: Keyword) -> "Poster":
        service = keyword.service
        number = re.sub(r"[ -]", "", service.number or service.sender)
        if keyword.action != Keyword.Action.JOIN:
            raise Conflict(_("Only a keyword that joins a list has a poster."), "action")
        if not service.protocol.capabilities.inbound:
            raise Conflict(_("%s receives no messages, so nobody could join.") % service.protocol.label, "service")
        if not re.fullmatch(r"\+?[0-9]+", number):
            raise Conflict(_("This service has no number that people can text. Give it one first."), "service")
        prefixed = keyword.word.casefold().split()[0] == service.prefix.casefold()
        text = keyword.word if prefixed else f"{service.prefix} {keyword.word}".strip()
        return cls(phones.from_gateway(number, service.region), text)

    @property
    def code(self) -> segno.QRCode:
        # SMSTO, because iOS and Android do not agree on how an sms: address carries its text.
        return segno.make_qr(f"SMSTO:{self.number}:{self.text}", error="q", encoding="utf-8")

    def image(self, kind: Format) -> IO[bytes]:
        file = io.BytesIO()
        self.code.save(file, kind=kind, scale=40 if kind == "png" else 10, light="white")
        file.seek(0)
        return file
