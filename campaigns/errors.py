from collections.abc import Iterable

from django.core.exceptions import ValidationError
from django.http import Http404

from providers.gateways.content import Problem
from providers.sms import phones
from providers.sms.alphabet import storable


class Conflict(ValidationError):
    """The request is well formed, but the thing is not in a state for it."""

    def __init__(self, message: str, field: str = "state") -> None:
        super().__init__({field: message})


class Missing(Http404):
    """Nothing answers to the value of this field."""

    def __init__(self, message: str, field: str) -> None:
        super().__init__(message)
        self.field = field


def cause_of(error: Exception) -> str:
    """An unexpected error, for a page: its first line, without numbers. A database's further lines quote the row."""
    return phones.masked(storable(f"{type(error).__name__}: {error}".splitlines()[0]))[:300]


def refuse(problems: Iterable[Problem], text_field: str = "text") -> None:
    """Raise the problems that block sending, each under its field."""
    errors: dict[str, list[str]] = {}
    for problem in problems:
        if problem.blocks:
            errors.setdefault(text_field if problem.field == "text" else problem.field, []).append(problem.message)
    if errors:
        raise ValidationError(errors)
