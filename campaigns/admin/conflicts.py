"""Gives every form of the admin the check in campaigns/forms/stale.py."""

from copy import copy
from typing import Any

from django import forms
from django.contrib.admin.utils import flatten_fieldsets, unquote
from django.db import transaction
from django.http import HttpRequest, HttpResponse
from django.utils.text import capfirst
from unfold.admin import ModelAdmin

from campaigns.forms import stale
from campaigns.views.page import show_deleted


class ConflictAdmin(ModelAdmin):
    change_form_before_template = "parts/stale.html"

    def stored_values(self, form: Any) -> dict[str, Any]:
        return stale.values_of(form)

    def changeform_view(
        self, request: HttpRequest, object_id: str | None = None, form_url: str = "", extra_context: Any = None
    ) -> HttpResponse:
        if not (object_id and "stamp" in request.POST and self.has_change_permission(request)):
            return super().changeform_view(request, object_id, form_url, extra_context)
        with transaction.atomic():
            stale.wait_for_other_editors(self.model)
            if not (row := self.get_object(request, unquote(object_id))):
                return self._deleted(request)
            if not (conflict := self._conflict(request, row)):
                return super().changeform_view(request, object_id, form_url, extra_context)
        # The form as it is stored now, with this person's changes typed into it again.
        reopened = copy(request)
        reopened.method = "GET"
        response = super().changeform_view(reopened, object_id, form_url, {**(extra_context or {}), **conflict})
        response.status_code = 409
        return response

    def render_change_form(
        self, request: HttpRequest, context: dict[str, Any], *args: Any, **kwargs: Any
    ) -> HttpResponse:
        form = context["adminform"].form
        if context["original"]:
            context["stamp"] = request.POST.get("stamp") if form.is_bound else stale.stamp(self.stored_values(form))
        for name, typed in context.get("retyped", {}).items():
            field = form[name]
            field.initial = field.field.bound_data(typed, field.initial)
            if isinstance(field.field.widget, forms.PasswordInput):
                field.field.widget.render_value = True  # only ever what this request brought
        return super().render_change_form(request, context, *args, **kwargs)

    def _conflict(self, request: HttpRequest, row: Any) -> dict[str, Any] | None:
        fields = flatten_fieldsets(self.get_fieldsets(request, row))
        form_class = self.get_form(request, row, change=True, fields=fields)
        current, posted = form_class(instance=row), form_class(request.POST, instance=row)
        stored, typed = self.stored_values(current), stale.values_of(posted)
        # An empty secret keeps the stored one.
        kept = [f.name for f in posted if isinstance(f.field.widget, forms.PasswordInput) and not f.data]
        found = stale.compare(request.POST["stamp"], stored, typed | {name: stored[name] for name in kept})
        if not found:
            return None
        return {
            "differences": stale.differences(found, current, stored),
            "retyped": {field.name: field.data for field in posted if field.name in found.mine},
        }

    def _deleted(self, request: HttpRequest) -> HttpResponse:
        texts = [field for field in self.opts.fields if field.get_internal_type() in ("CharField", "TextField")]
        typed = [(capfirst(field.verbose_name), value) for field in texts if (value := request.POST.get(field.name))]
        return show_deleted(request, typed)
