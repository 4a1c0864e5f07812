"""An address book from a phone, as a table with a row for each card."""

import re
from collections.abc import Iterator
from typing import IO, Any

import vobject  # type: ignore[import-untyped]
from django.utils.translation import gettext as _

from campaigns.contacts.files import encodings
from campaigns.contacts.files.cells import BadFile, Row
from campaigns.contacts.files.workbooks import Workbook

_HEADING = ["First name", "Last name", "Name", "Mobile", "Phone", "Email", "Company", "Birthday"]
# Only these are parsed, so that a photo or an app's own property can neither slow nor spoil a card.
_WANTED = re.compile(r"([\w-]+\.)?(begin|end|version|n|fn|tel|email|org|bday)[;:]", re.IGNORECASE)


class VCards(Workbook):
    def __init__(self, file: IO[bytes], region: str, encoding: str) -> None:
        super().__init__(file, region)
        self.encoding = encoding

    def sheets(self) -> dict[str, bool]:
        return {"vCard": True}

    def rows(self, sheet: str) -> Iterator[Row]:
        yield 1, _HEADING
        with encodings.decoded(self.file, self.encoding) as text:
            for count, card in enumerate(_cards(text), 1):
                try:
                    cells = _cells(vobject.readOne(card, allowQP=True).contents)
                except (vobject.base.VObjectError, ValueError, LookupError, StopIteration):
                    raise BadFile(_("Card %d of this vCard file is damaged. Export it again.") % count) from None
                yield count + 1, cells


def _cards(text: IO[str]) -> Iterator[str]:
    card: list[str] = []
    wanted = quoted = continues = False
    for read in text:
        if not (line := read.rstrip("\r\n")) and not continues:
            continue
        if not continues and not line.startswith((" ", "\t")):
            wanted, quoted = bool(_WANTED.match(line)), "QUOTED-PRINTABLE" in line.partition(":")[0].upper()
        continues = quoted and line.endswith("=")
        if wanted:
            card.append(line)
        if line.strip().upper() == "END:VCARD":
            yield "\r\n".join(card)
            card = []
    if card:
        yield "\r\n".join(card)


def _cells(card: dict[str, list[Any]]) -> list[str]:
    def first(name: str) -> Any:
        return card[name][0].value if name in card else ""

    given, family = (_joined(getattr(first("n"), part, "")) for part in ("given", "family"))
    mobiles, others = list[str](), list[str]()
    for entry in card.get("tel", ()):
        kinds = ",".join([*entry.params.get("TYPE", ()), *entry.singletonparams]).lower()
        if number := "" if re.search("fax|pager", kinds) else entry.value.removeprefix("tel:").strip():
            group = mobiles if re.search("cell|mobile|iphone", kinds) else others
            group.insert(0 if "pref" in kinds or "PREF" in entry.params else len(group), number)
    name = "" if given or family else first("fn")
    numbers = ["; ".join(group) for group in (mobiles, others)]
    return [given, family, name, *numbers, first("email"), _joined(first("org")), first("bday")]


def _joined(value: str | list[Any]) -> str:
    return value if isinstance(value, str) else " ".join(map(_joined, value))
