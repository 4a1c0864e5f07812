"""From an uploaded file to contacts. The pages, the API and the command all import through here."""

import re
import secrets
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict, dataclass, replace

from django.core.exceptions import ValidationError
from django.core.files.base import ContentFile, File
from django.db import transaction
from django.utils.translation import gettext as _

from campaigns import jobs, sql
from campaigns.contacts import consent, lists
from campaigns.contacts.files import layout as files
from campaigns.contacts.files.cells import MAX_BYTES, BadFile, Row
from campaigns.contacts.files.columns import cell_at, phone_text
from campaigns.contacts.files.layout import Detection, Layout
from campaigns.models import ContactList, Import
from campaigns.models.consent import Source
from providers.sms import phones
from providers.sms.alphabet import storable

CHUNK = 2000  # rows in one transaction
# Rows are stored in order of number within a window of this many cells. In the file's order, every chunk
# would rewrite pages all over the index, and a large import would slow down as it went.
WINDOW = 150_000


def pasted(text: str) -> ContentFile:
    """Numbers alone may be separated by anything. With words beside them, it is a table."""
    if not re.search(r"[^\W\d]", text):
        text = "phone\n" + re.sub(r"[,;\t]|(?<=\d) +(?=\+)", "\n", text)
    return ContentFile(storable(text).encode(), name=_("Pasted numbers"))


def receive(file: File, target: ContactList | None, region: str, by: str) -> Import:
    """Keep the upload for its preview. With no target list, its numbers will be opted out."""
    if file.size > MAX_BYTES:
        raise ValidationError({"file": _("The file is larger than %d MB. Split it.") % (MAX_BYTES >> 20)})
    name = storable(file.name or "").rpartition("/")[2][:255]
    job = Import(list=target, file_name=name, stored_as=secrets.token_hex(16), region=region, created_by=by)
    job.path.parent.mkdir(mode=0o700, exist_ok=True)
    with job.path.open("wb") as stored:
        stored.writelines(file.chunks())
    job.save()
    return job


def detect(job: Import, chosen: Layout, phone_column: str = "") -> Detection:
    if not job.path.exists():
        raise BadFile(_("The uploaded file is no longer kept. Upload it again."))
    return files.detect(job.path, job.region, chosen, phone_column)


def start(job: Import, layout: Layout) -> None:
    """Starting twice starts once."""
    waiting = Import.objects.filter(pk=job.pk, state=Import.State.PREVIEW)
    waiting.update(state=Import.State.RUNNING, layout=asdict(layout), region=job.region)
    job.refresh_from_db()
    jobs.nudge(jobs.Job.IMPORT, job.pk)


def start_unattended(job: Import, chosen: Layout, phone_column: str = "") -> None:
    """With nobody to look at a preview, any doubt fails the import and names its cause."""
    try:
        found = detect(job, chosen, phone_column)
        if found.doubt:
            raise BadFile(found.doubt)
    except BadFile as error:
        _end(job, str(error))
    else:
        start(job, found.layout)


def advance(import_id: int, hold: jobs.Hold) -> bool:
    """The background job. Each chunk commits with its counts and its place, so it resumes exactly."""
    if not (job := Import.objects.filter(pk=import_id, state=Import.State.RUNNING).select_related("list").first()):
        return False
    layout = Layout(**job.layout)
    try:
        if not job.expected and not _check(job, layout, hold):
            return True
        for window in _windows(files.rows(job.path, job.region, layout)):
            if _interrupted(hold):
                return True
            fresh = [row for row in window if row[0] > job.last_line]
            for step in _steps(job, fresh, layout) if fresh else ():
                if _interrupted(hold):
                    return True
                if not _store(job, step):
                    return False
    except BadFile as error:
        _end(job, str(error))
    except FileNotFoundError:
        _end(job, _("The uploaded file is not on this worker's disk. All machines must share the data folder."))
    else:
        _end(job)
    return False


def _interrupted(hold: jobs.Hold) -> bool:
    return jobs.stopping.value or not hold.keep()


def _check(job: Import, layout: Layout, hold: jobs.Hold) -> bool:
    """Read the whole file first, so that a fault near its end cannot leave half of it imported."""
    last = 1
    for window in _windows(files.rows(job.path, job.region, layout)):
        if _interrupted(hold):
            return False
        last = window[-1][0]
    with transaction.atomic():
        Import.objects.filter(pk=job.pk).update(expected=last)
        if job.list:
            lists.learn_fields(job.list, layout.fields)
    return True


def _windows(rows: Iterable[Row]) -> Iterator[list[Row]]:
    window, cells = list[Row](), 0
    for row in rows:
        window.append(row)
        if (cells := cells + max(len(row[1]), 3)) >= WINDOW:
            yield window
            window, cells = [], 0
    if window:
        yield window


@dataclass(frozen=True, slots=True)
class _Step:
    """One transaction's rows, and the import's place once they are stored."""

    last_line: int
    last_step: int
    people: Sequence[lists.Person] = ()
    rejected: Sequence[tuple[Row, str]] = ()
    duplicates: int = 0


def _steps(job: Import, rows: list[Row], layout: Layout) -> list[_Step]:
    """Those of a window that are still to do."""
    people, rejected = read_rows(rows, layout, job.region)
    starts = range(0, max(len(people), len(rejected)), CHUNK)
    steps = [
        _Step(job.last_line, done, people[start : start + CHUNK], rejected[start : start + CHUNK])
        for done, start in enumerate(starts, 1)
    ]
    return [*steps[job.last_step :], _Step(rows[-1][0], 0, duplicates=len(rows) - len(people) - len(rejected))]


def read_rows(rows: list[Row], layout: Layout, region: str) -> tuple[list[lists.Person], list[tuple[Row, str]]]:
    people: dict[str, lists.Person] = {}
    rejected = []
    # In a text file, a cell too many means an unquoted separator, which shifts the cells after it.
    most = len(layout.heading) if layout.delimiter and layout.heading else None
    for row in rows:
        cells = row[1]
        try:
            if most and len(cells) > most:
                raise phones.BadNumber(_("The row has more cells than the heading. A value may need quotes."))
            phone = phones.parse(phone_text(cell_at(cells, layout.phone_column or 0)), region)
        except phones.BadNumber as error:
            rejected.append((row, str(error)))
            continue
        if phone.e164 not in people:
            fields = {name: str(cell) for name, cell in zip(layout.fields, cells, strict=False) if name and cell}
            people[phone.e164] = lists.Person(phone, fields)
    return [people[number] for number in sorted(people)], rejected


@transaction.atomic
def _store(job: Import, step: _Step) -> bool:
    # Moving the place first locks the import, and fails if another worker has stored these rows.
    here = Import.objects.filter(pk=job.pk, last_line=job.last_line, last_step=job.last_step)
    if not here.update(last_line=step.last_line, last_step=step.last_step):
        return False
    if job.list:
        merged = lists.merge(job.list, step.people, job.pk)
    else:
        numbers = [person.phone.e164 for person in step.people]
        new = consent.opt_out(numbers, Source.FILE, job.created_by, job.file_name)
        merged = lists.Merged(added=len(new), updated=len(numbers) - len(new))
    merged = replace(merged, duplicates=merged.duplicates + step.duplicates)
    rejected = [
        {
            "source_id": job.pk,
            "line": line,
            "cells": cells,
            "digits": re.sub(r"[^\d|]", "", "|".join(cells)),
            "reason": why,
        }
        for (line, cells), why in step.rejected
    ]
    sql.insert("campaigns_rejectedrow", rejected)
    counts = asdict(merged) | {"rejected": len(rejected)}
    for name, number in counts.items():
        setattr(job, name, getattr(job, name) + number)
    job.last_line, job.last_step = step.last_line, step.last_step
    job.save(update_fields=list(counts))
    return True


def _end(job: Import, error: str = "") -> None:
    job.state, job.error = Import.State.FAILED if error else Import.State.DONE, storable(error)
    job.save(update_fields=["state", "error"])
    job.path.unlink(missing_ok=True)


def discard_uploads_holding(digits: str) -> None:
    """Files are deleted once imported, so only those that wait at their preview can hold the number."""
    for job in Import.objects.filter(state=Import.State.PREVIEW):
        try:
            found = detect(job, Layout())
            layouts = [Layout(sheet=sheet) for sheet in found.sheets] or [found.layout]
            cells = (
                cell for layout in layouts for _line, row in files.rows(job.path, job.region, layout) for cell in row
            )
            holds = any(digits in re.sub(r"\D", "", phone_text(cell)) for cell in cells)
        except BadFile:
            holds = True
        if holds:
            job.path.unlink(missing_ok=True)
            job.delete()
