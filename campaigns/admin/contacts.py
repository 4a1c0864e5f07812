from typing import Any

from django import forms
from django.contrib import admin, messages
from django.core.exceptions import ValidationError
from django.db.models import Max, QuerySet
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import redirect
from django.urls import reverse
from django.utils.html import format_html, format_html_join
from django.utils.text import Truncator
from django.utils.translation import gettext_lazy as _
from unfold.paginator import InfinitePaginator

from campaigns.admin.base import Button, ListOnlyAdmin, PortalAdmin, badge
from campaigns.admin.imports import IMPORT
from campaigns.contacts import consent, export, lists
from campaigns.fields import NAME_FIELDS
from campaigns.forms.contacts import ListForm
from campaigns.models import Contact, ContactList, Membership, OptOut, Origin
from campaigns.views.page import number, show
from campaigns.web import ExportFormat, download, who

MOST_FOUND = 1000


@admin.register(ContactList)
class ContactListAdmin(PortalAdmin):
    form = ListForm
    list_display = ["name", "members", "placeholders", "links"]
    search_fields = ["name"]
    buttons = (IMPORT,)
    empty_hint = _("Campaigns go to lists. Import a file to make the first one.")

    @admin.display(description=_("Contacts"), ordering="size")
    def members(self, target: ContactList) -> str:
        url = reverse("admin:campaigns_contact_changelist", query={"list": target.pk})
        return format_html('<a class="sp-link" href="{}">{}</a>', url, f"{target.size:,}")

    @admin.display(description=_("Fields"))
    def placeholders(self, target: ContactList) -> str:
        return Truncator(", ".join(target.fields)).chars(70)

    @admin.display(description="")
    def links(self, target: ContactList) -> str:
        links = [
            (reverse(route, query={"list": target.pk}), label)
            for route, label in (("upload", _("Import")), ("compose", _("Write a campaign")))
        ]
        return format_html_join(" · ", '<a class="sp-link" href="{}">{}</a>', links)

    def get_list_display(self, request: HttpRequest) -> list[str]:
        return self.list_display if request.user.has_perm("campaigns.add_import") else self.list_display[:-1]

    def get_deleted_objects(self, objs: Any, request: HttpRequest) -> tuple[Any, ...]:
        try:
            lists.check_unused(objs[0])
        except ValidationError as error:
            return [], {}, set(), error.messages
        return [_("The list “%s”. Its contacts stay.") % objs[0]], {}, set(), []

    def delete_model(self, request: HttpRequest, obj: ContactList) -> None:
        lists.delete_list(obj)

    def response_add(self, request: HttpRequest, obj: ContactList, post_url_continue: Any = None) -> HttpResponse:
        return redirect(reverse("upload", query={"list": obj.pk}))


class ListFilter(admin.SimpleListFilter):
    title, parameter_name = _("list"), "list"

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[Any, str]]:
        return list(ContactList.objects.values_list("pk", "name"))

    def queryset(self, request: HttpRequest, queryset: QuerySet[Contact]) -> QuerySet[Contact]:
        if not self.value():
            return queryset
        # The bound saves PostgreSQL from passing every newer contact on its way to an old list's.
        chosen = number(self.value())
        newest = Membership.objects.filter(list=chosen).aggregate(id=Max("contact"))["id"] or 0
        return queryset.filter(memberships__list=chosen, memberships__contact__lte=newest, pk__lte=newest)


class ChooseList(forms.Form):
    target = forms.ModelChoiceField(ContactList.objects.all(), label=_("List"), empty_label=None)


def _exported(request: HttpRequest, chosen: QuerySet[Contact], kind: ExportFormat) -> HttpResponseBase:
    return download(request, export.contacts(chosen), _("%d contacts") % chosen.count(), kind)


@admin.register(Contact)
class ContactAdmin(ListOnlyAdmin):
    list_display = ["phone", "name", "other_fields", "notes"]
    list_filter = [ListFilter, "landline"]
    sortable_by = ()
    search_fields = ["search_name"]
    search_help_text = _("Search by name or number")
    actions = ["add_to_list", "remove_from_list", "export_xlsx", "export_csv", "export_plain_csv", "delete_contacts"]
    buttons = (Button(_("Add a contact"), "add_contact", "campaigns.add_contact"), IMPORT)
    empty_hint = _("Import a file, or paste numbers, to add contacts.")

    def get_search_results(self, request: HttpRequest, queryset: Any, search_term: str) -> tuple[Any, bool]:
        if not search_term:
            return queryset, False
        found = lists.search(queryset, search_term)
        if request.method == "POST":
            return found, False
        # One scan serves both the count and the page.
        ids = list(found.order_by("-pk").values_list("pk", flat=True)[: MOST_FOUND + 1])
        if len(ids) > MOST_FOUND:
            messages.info(
                request, _("Only the newest %d matches are listed. “Select all” takes every match.") % MOST_FOUND
            )
        return Contact.objects.filter(pk__in=ids[:MOST_FOUND]).order_by("-pk"), False

    def get_paginator(self, request: HttpRequest, queryset: Any, *args: Any, **kwargs: Any) -> Any:
        paginator = super().get_paginator(request, queryset, *args, **kwargs)
        if set(request.GET) - {"p"} == {"list"} and (
            chosen := ContactList.objects.filter(pk=number(request.GET["list"])).first()
        ):
            paginator.count = chosen.size
        return paginator

    def get_changelist_instance(self, request: HttpRequest) -> Any:
        page = super().get_changelist_instance(request)
        stopped = consent.opted_out([contact.phone for contact in page.result_list])
        for contact in page.result_list:
            contact.opted_out = contact.phone in stopped
        return page

    @admin.display(description=_("Name"))
    def name(self, contact: Contact) -> str:
        return contact.name

    @admin.display(description=_("Fields"))
    def other_fields(self, contact: Contact) -> str:
        return Truncator(" · ".join(v for name, v in contact.fields.items() if name not in NAME_FIELDS)).chars(70)

    @admin.display(description="")
    def notes(self, contact: Any) -> str:
        if contact.opted_out:
            return badge("failed", _("Opted out"))
        return badge("unknown", _("Landline")) if contact.landline else " "

    def has_export_permission(self, request: HttpRequest) -> bool:
        return request.user.has_perm("campaigns.export_contact")

    def has_remove_permission(self, request: HttpRequest) -> bool:
        return request.user.has_perm("campaigns.delete_contact")

    @admin.action(description=_("Add to a list"), permissions=["change"])
    def add_to_list(self, request: HttpRequest, queryset: QuerySet[Contact]) -> HttpResponse | None:
        if not (form := self._asked(request, ChooseList)).is_valid():
            return self._ask(request, form, _("Add to a list"), queryset)
        added = lists.add(form.cleaned_data["target"], queryset, Origin(kind=Origin.Kind.STAFF, by=who(request)))
        messages.success(request, _("Added to the list: %d.") % added)
        return None

    @admin.action(description=_("Remove from a list"), permissions=["change"])
    def remove_from_list(self, request: HttpRequest, queryset: QuerySet[Contact]) -> HttpResponse | None:
        if not (form := self._asked(request, ChooseList)).is_valid():
            return self._ask(request, form, _("Remove from a list"), queryset)
        messages.success(request, _("Removed from the list: %d.") % lists.remove(form.cleaned_data["target"], queryset))
        return None

    @admin.action(description=_("Delete contacts"), permissions=["remove"])
    def delete_contacts(self, request: HttpRequest, queryset: QuerySet[Contact]) -> HttpResponse | None:
        if not (form := self._asked(request, forms.Form)).is_valid():
            return self._ask(request, form, _("Delete contacts"), queryset)
        messages.success(
            request, _("Deleted: %d. Their messages and opt-outs are kept.") % lists.delete_contacts(queryset)
        )
        return None

    @admin.action(description=_("Export for Excel (XLSX)"), permissions=["export"])
    def export_xlsx(self, request: HttpRequest, queryset: QuerySet[Contact]) -> HttpResponseBase:
        return _exported(request, queryset, "xlsx")

    @admin.action(description=_("Export as CSV for spreadsheets"), permissions=["export"])
    def export_csv(self, request: HttpRequest, queryset: QuerySet[Contact]) -> HttpResponseBase:
        return _exported(request, queryset, "csv")

    @admin.action(description=_("Export as plain CSV for programs"), permissions=["export"])
    def export_plain_csv(self, request: HttpRequest, queryset: QuerySet[Contact]) -> HttpResponseBase:
        return _exported(request, queryset, "plain_csv")

    def _asked(self, request: HttpRequest, form: type[forms.Form]) -> forms.Form:
        return form(request.POST if "confirmed" in request.POST else None, initial={"target": request.GET.get("list")})

    def _ask(self, request: HttpRequest, form: forms.Form, title: Any, chosen: QuerySet[Contact]) -> HttpResponse:
        """A page that asks, and then posts the same selection again."""
        carried = [
            (name, value)
            for name in ("action", "select_across", "_selected_action")
            for value in request.POST.getlist(name)
        ]
        note = _("Selected contacts: %d.") % chosen.count()
        return show(
            request, "form.html", title, form=form, submit=title, note=note, hidden=[*carried, ("confirmed", "1")]
        )


@admin.register(OptOut)
class OptOutAdmin(ListOnlyAdmin):
    list_display = ["who", "at", "source", "by", "note"]
    list_filter = ["source"]
    paginator = InfinitePaginator
    search_fields = ["phone"]
    search_help_text = _("Search by number")
    buttons = (
        Button(_("Import a file"), "upload_opt_outs", "campaigns.add_import"),
        Button(_("Add opt-outs"), "add_opt_outs", "campaigns.add_optout"),
    )
    empty_hint = _("Nobody has opted out. People who text STOP show here, and get no more messages.")

    def link_to(self, row: OptOut) -> str:
        return "#" if row.phone.startswith("#") else reverse("person", args=[row.phone])

    def get_search_results(self, request: HttpRequest, queryset: Any, search_term: str) -> tuple[Any, bool]:
        return queryset.filter(phone__in=lists.numbers_meant(search_term)) if search_term else queryset, False

    @admin.display(description=_("Number"))
    def who(self, row: OptOut) -> str:
        return str(row)
