"""Tables to take away. Every cell is text, so no number loses digits and no text becomes a formula."""

import csv
import io
import tempfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import datetime
from itertools import islice
from typing import IO

import xlsxwriter
from django.db.models import QuerySet
from django.utils import timezone
from django.utils.translation import gettext as _

from campaigns.contacts.files.delimited import guard
from campaigns.models import Campaign, Contact, Import

Table = tuple[Sequence[str], Iterable[Sequence[str]]]
_SHEET_ROWS = 1_048_575


def contacts(chosen: QuerySet[Contact]) -> Table:
    rows = chosen.order_by("pk").values_list("phone", "fields")
    names = list(dict.fromkeys(name for _phone, fields in rows.iterator() for name in fields))
    return ["phone", *names], ([phone, *(fields.get(n, "") for n in names)] for phone, fields in rows.iterator())


def results(campaign: Campaign) -> Table:
    def shown(value: object) -> str:
        return timezone.localtime(value).isoformat(" ", "seconds") if isinstance(value, datetime) else str(value or "")

    names = ["phone", "state", "reason", "text", "segments", "sent_at", "gateway_id"]
    return names, (list(map(shown, row)) for row in campaign.messages.order_by("pk").values_list(*names).iterator())


def rejected(job: Import) -> Table:
    """With the original columns, so that the file can be corrected and imported."""
    names = [*job.layout.get("heading", [])]
    names += [f"column_{n + 1}" for n in range(len(names), len(job.layout.get("fields", [])))]
    rows = job.rejected_rows.order_by("line").values_list("line", "reason", "cells")
    return [_("Row"), _("Reason"), *names], ([str(line), why, *cells] for line, why, cells in rows.iterator())


def as_csv(table: Table) -> IO[bytes]:
    file = tempfile.TemporaryFile()  # noqa: SIM115 (the response closes it)
    # Without the byte-order mark, Excel reads UTF-8 as the local code page.
    text = io.TextIOWrapper(file, "utf-8-sig", newline="")
    writer = csv.writer(text, quoting=csv.QUOTE_ALL)
    writer.writerow(map(guard, table[0]))
    writer.writerows(map(guard, row) for row in table[1])
    text.detach().seek(0)
    return file


def as_xlsx(table: Table) -> IO[bytes]:
    file = tempfile.TemporaryFile()  # noqa: SIM115
    rows: Iterator[Sequence[str]] = iter(table[1])
    with xlsxwriter.Workbook(file, {"constant_memory": True, "use_zip64": True}) as book:
        text, bold, line = book.add_format({"num_format": "@"}), book.add_format({"bold": True}), _SHEET_ROWS
        while line == _SHEET_ROWS:
            sheet, line = book.add_worksheet(), 0
            sheet.set_column(0, len(table[0]) - 1, 20, text)
            for column, name in enumerate(table[0]):
                sheet.write_string(0, column, name, bold)
            for line, row in enumerate(islice(rows, _SHEET_ROWS), 1):
                for column, cell in enumerate(row):
                    sheet.write_string(line, column, cell, text)
    file.seek(0)
    return file


WRITERS: dict[str, Callable[[Table], IO[bytes]]] = {"csv": as_csv, "xlsx": as_xlsx}
