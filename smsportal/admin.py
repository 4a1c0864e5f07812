"""Users and roles, and the task queue for superusers."""

from typing import Any

from django import forms
from django.contrib import admin
from django.contrib.auth import admin as auth
from django.contrib.auth.models import Group, User
from django.db.models import QuerySet
from django.http import HttpRequest
from django.utils.translation import gettext_lazy as _
from django_q import admin as _queue_admin  # noqa: F401 (registers what is replaced below)
from django_q.models import Failure, OrmQ, Schedule, Success
from unfold.forms import AdminPasswordChangeForm, UserChangeForm, UserCreationForm

from campaigns.admin.base import ListOnlyAdmin, PortalAdmin

admin.site.unregister(
    [model for model in (User, Group, Failure, OrmQ, Schedule, Success) if admin.site.is_registered(model)]
)


@admin.register(User)
class UserAdmin(auth.UserAdmin, PortalAdmin):
    form, add_form, change_password_form = UserChangeForm, UserCreationForm, AdminPasswordChangeForm
    list_display = ["username", "email", "roles", "is_active", "last_login"]
    list_filter = ["groups", "is_active"]
    filter_horizontal = ()

    @admin.display(description=_("Role"))
    def roles(self, user: User) -> object:
        return _("Superuser") if user.is_superuser else ", ".join(group.name for group in user.groups.all())

    def get_queryset(self, request: HttpRequest) -> QuerySet[User]:
        """An administrator who could edit a superuser could become one."""
        users = super().get_queryset(request).prefetch_related("groups")
        return users if request.user.is_superuser else users.filter(is_superuser=False)

    def get_fieldsets(self, request: HttpRequest, obj: User | None = None) -> list[Any]:
        if not obj:
            return [(None, {"fields": ["username", "password1", "password2", "groups"]})]
        fields = ["username", "password", "first_name", "last_name", "email", "groups", "is_active"]
        return [(None, {"fields": fields + ["is_superuser"] * request.user.is_superuser})]

    def formfield_for_manytomany(self, db_field: Any, request: HttpRequest, **kwargs: Any) -> Any:
        roles = _("Viewers look. Marketers send. Approvers also approve. Administrators also set up.")
        return db_field.formfield(widget=forms.CheckboxSelectMultiple, label=_("Role"), help_text=roles)

    def save_model(self, request: HttpRequest, obj: Any, form: Any, change: bool) -> None:
        obj.is_staff = True  # roles decide what a user may do; this only lets them sign in
        obj.save()


@admin.register(Group)
class GroupAdmin(auth.GroupAdmin, PortalAdmin):
    pass


class QueueAdmin(ListOnlyAdmin):
    list_display_links = None

    def has_module_permission(self, request: HttpRequest) -> bool:
        return request.user.is_superuser

    def has_view_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return request.user.is_superuser

    def has_change_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False


admin.site.register(OrmQ, QueueAdmin, list_display=["id", "name", "lock"])
admin.site.register(Failure, QueueAdmin, list_display=["name", "stopped", "result"], ordering=["-stopped"])
