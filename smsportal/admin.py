"""The task queue, for superusers. Importing this also registers the pages of users and roles."""

from typing import Any

from django.contrib import admin
from django.http import HttpRequest
from django_q import admin as _queue_admin  # noqa: F401 (registers what is replaced below)
from django_q.models import Failure, OrmQ, Schedule, Success

from campaigns.admin.base import ListOnlyAdmin
from smsportal.users import admin as _users_admin  # noqa: F401

admin.site.unregister([model for model in (Failure, OrmQ, Schedule, Success) if admin.site.is_registered(model)])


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
