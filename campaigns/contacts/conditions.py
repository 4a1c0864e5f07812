"""Simple conditions on contacts' fields, stored as [{"field": "city", "test": "is", "value": "Oslo"}]."""

import operator
import re
from collections.abc import Callable, Mapping
from decimal import Decimal

from django.core.exceptions import ValidationError
from django.utils.translation import gettext_lazy as _

from campaigns.fields import field_key


def _number(text: str) -> Decimal | None:
    """An amount as sheets show it. 1.234 could be either of two numbers, so it is neither."""
    bare = re.sub(r"[\s']", "", text).replace("−", "-")
    match = re.fullmatch(
        r"[^\d-]{0,4}(-?\d+|-?\d{1,3}(?:[.,]\d{3})+(?=[.,]\d\d?\b))(?:[.,](\d\d?|\d{4,}))?\D{0,4}", bare
    )
    return Decimal(f"{re.sub('[.,]', '', match[1])}.{match[2] or 0}") if match else None


def _compare(test: Callable[[Decimal, Decimal], bool]) -> Callable[[str, str], bool]:
    def compare(found: str, wanted: str) -> bool:
        left, right = _number(found), _number(wanted)
        return left is not None and right is not None and test(left, right)

    return compare


TESTS: dict[str, tuple[object, Callable[[str, str], bool]]] = {
    "is": (_("is"), operator.eq),
    "is_not": (_("is not"), operator.ne),
    "contains": (_("contains"), operator.contains),
    "starts_with": (_("starts with"), str.startswith),
    "above": (_("is more than"), _compare(operator.gt)),
    "below": (_("is less than"), _compare(operator.lt)),
    "filled": (_("has a value"), lambda found, _wanted: bool(found)),
    "empty": (_("is empty"), lambda found, _wanted: not found),
}


def clean(conditions: object) -> list[dict[str, str]]:
    if not isinstance(conditions, list) or len(conditions) > 20 or not all(isinstance(c, dict) for c in conditions):
        raise ValidationError(_("Give at most 20 conditions, each with a field, a test and a value."))
    cleaned = []
    for given in conditions:
        field, test, value = (str(given.get(name) or "").strip() for name in ("field", "test", "value"))
        if test not in TESTS or not field_key(field):
            raise ValidationError(_("A condition needs a field and one of these tests: %s.") % ", ".join(TESTS))
        if test in ("above", "below") and _number(value) is None:
            raise ValidationError(_("Compare %s with a plain number, such as 1200 or 12.50.") % field)
        if not value and test not in ("filled", "empty"):
            raise ValidationError(_("The condition on %s needs a value.") % field)
        cleaned.append({"field": field_key(field), "test": test, "value": value})
    return cleaned


def matcher(conditions: list[dict[str, str]]) -> Callable[[Mapping[str, str]], bool]:
    """All conditions must hold. Case is ignored."""
    tests = [(c["field"], TESTS[c["test"]][1], c["value"].casefold()) for c in conditions]
    return lambda fields: not tests or all(test(fields.get(name, "").casefold(), value) for name, test, value in tests)
