"""What every API route shares: its permission, its paging, and validation by the pages' own forms."""

from collections.abc import Callable
from typing import Annotated, Any, Generic, TypeVar

from django import forms
from django.core.exceptions import PermissionDenied, ValidationError
from django.db.models import QuerySet
from django.http import HttpRequest
from ninja import Field, Schema
from ninja.security import HttpBearer
from pydantic import ConfigDict

from campaigns.models import ApiToken
from providers.gateways.content import Kind

Id = Annotated[int, Field(ge=0, lt=2**63)]
Item = TypeVar("Item")


class Can(HttpBearer):
    """A token whose user has the permission. It is checked before anything of the request is read."""

    def __init__(self, permission: str) -> None:
        super().__init__()
        self.permission = permission

    def authenticate(self, request: HttpRequest, token: str) -> Any:
        if found := ApiToken.find(token):
            if not found.user.has_perm(self.permission):
                raise PermissionDenied(f"This token's user lacks the permission {self.permission}.")
            request.user = found.user
        return found


class Input(Schema):
    """A misspelled `start_at` would send at once, so unknown fields are refused."""

    model_config = ConfigDict(extra="forbid")

    def given(self) -> dict[str, Any]:
        values = self.model_dump(exclude_unset=True)
        return values | (values.pop("options", None) or {})


class CampaignOptions(Input):
    kind: Kind = Kind.TEXT
    url: str = ""
    udh: str = ""
    content_type: str = ""
    validity: int = Field(0, description="Minutes")
    priority: int = 0
    operator: str = ""


class MessageOptions(CampaignOptions):
    price: int = Field(0, description="Premium price, in whole units of the gateway's currency")


class Paging(Schema):
    after: Id = 0
    limit: int = Field(100, ge=1, le=1000)


class Page(Schema, Generic[Item]):
    items: list[Item]
    next: str | None = Field(description="The URL of the next page")


def page(request: HttpRequest, rows: QuerySet[Any], paging: Paging, prepare: Callable[[list[Any]], Any] = list) -> Any:
    found, following = list(rows.filter(pk__gt=paging.after).order_by("pk")[: paging.limit + 1]), None
    if len(found) > paging.limit:
        query = request.GET.copy()
        query["after"] = str(found[-2].pk)
        following = request.build_absolute_uri("?" + query.urlencode())
    return {"items": prepare(found[: paging.limit]), "next": following}


def narrowed(rows: QuerySet[Any], **filters: Any) -> QuerySet[Any]:
    return rows.filter(**{name: value for name, value in filters.items() if value is not None})


def checked(form: forms.BaseForm) -> Any:
    if not form.is_valid():
        raise ValidationError(form.errors.as_data())
    return form


def validated(form_class: Any, given: dict[str, Any], **kwargs: Any) -> Any:
    """What is not given keeps its stored value, or takes its default."""
    blank = form_class(**kwargs)
    return checked(form_class({name: blank[name].value() for name in blank.fields} | given, **kwargs))
