"""Upload, preview, progress and result."""

from typing import Any

from django.contrib import messages
from django.core.exceptions import ValidationError
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.utils.translation import gettext as _

from campaigns import jobs
from campaigns.contacts import export, importing
from campaigns.contacts.files.cells import BadFile
from campaigns.contacts.files.columns import cell_at, phone_text
from campaigns.contacts.files.layout import Detection
from campaigns.forms.imports import LayoutForm, SourceForm, UploadForm
from campaigns.models import Import
from campaigns.views.page import action, form_page, page, show
from campaigns.web import download, who
from providers.sms import phones

_SHOWN_ROWS = 8


@form_page("campaigns.add_import")
def upload(request: HttpRequest, opt_outs: bool = False) -> HttpResponse:
    kind = SourceForm if opt_outs else UploadForm
    form = kind(request.POST or None, request.FILES or None, initial={"list": request.GET.get("list")})
    if form.is_valid():
        try:
            job = form.receive(form.target() if isinstance(form, UploadForm) else None, who(request))
            return redirect("import_preview", job.pk)
        except ValidationError as error:
            form.add_error(None, error)
    title = _("Import opt-outs") if opt_outs else _("Import contacts")
    return show(
        request,
        "form.html",
        title,
        form=form,
        submit=_("Preview"),
        note=_("Nothing is imported until you have seen the preview."),
    )


@form_page("campaigns.add_import")
def preview(request: HttpRequest, pk: int) -> HttpResponse:
    job = get_object_or_404(Import, pk=pk)
    if job.state != Import.State.PREVIEW:
        return redirect(job)
    form = LayoutForm(request.POST if request.method == "POST" else {"region": job.region})
    context: dict[str, Any] = {"job": job}
    try:
        if not form.is_valid():
            raise BadFile(_("Correct the choices below."))
        job.region = form.cleaned_data["region"] or job.region
        found = importing.detect(job, form.layout, form.cleaned_data["phone_column"])
        context |= _table(found, job.region, form)
        if "start" in request.POST and not found.doubt:
            importing.start(job, form.renamed(found.layout))
            return redirect(job)
    except BadFile as error:
        context["error"] = str(error)
    except ValidationError as error:
        messages.error(request, " ".join(error.messages))
    return show(request, "contacts/import_preview.html", job, form=form, **context)


def _table(found: Detection, region: str, form: LayoutForm) -> dict[str, Any]:
    layout, rows = found.layout, []
    for line, cells in found.sample[:_SHOWN_ROWS]:
        try:
            column = layout.phone_column
            read: Any = None if column is None else phones.parse(phone_text(cell_at(cells, column)), region)
        except phones.BadNumber as error:
            read = {"error": str(error)}
        rows.append((line, read, [cell_at(cells, column) for column in range(len(layout.fields))]))
    names = [cell_at(layout.heading, c) or _("Column %d") % (c + 1) for c in range(len(layout.fields))]
    typed = [
        form.data.get(f"field_{c}", name) if "start" in form.data else name for c, name in enumerate(layout.fields)
    ]
    form.offer(found, names)
    return {"found": found, "rows": rows, "columns": list(zip(names, typed, strict=True))}


def _result(pk: int) -> dict[str, Any]:
    job = get_object_or_404(Import, pk=pk)
    idle = job.state == Import.State.RUNNING and not jobs.workers_alive()
    return {"job": job, "idle_workers": idle, "rejected": job.rejected_rows.order_by("pk")[:10]}


@page("campaigns.view_import")
def import_page(request: HttpRequest, pk: int) -> HttpResponse:
    context = _result(pk)
    return show(request, "contacts/import.html", context["job"], **context)


@page("campaigns.view_import")
def import_live(request: HttpRequest, pk: int) -> HttpResponse:
    return render(request, "contacts/import_live.html", _result(pk))


@action("campaigns.export_contact")
def rejected_rows(request: HttpRequest, pk: int) -> HttpResponseBase:
    job = get_object_or_404(Import, pk=pk)
    return download(request, export.rejected(job), _("Rejected rows of %s") % job, "csv")
