"""What smart lists rest on: other lists, and in the end plain ones or everyone."""

from collections.abc import Collection, Iterable, Mapping

from django.core.exceptions import ValidationError
from django.db.models import QuerySet, Sum
from django.utils.translation import gettext as _

from campaigns import sql
from campaigns.contacts import conditions
from campaigns.errors import Conflict
from campaigns.models import Campaign, Contact, ContactList, Import
from campaigns.models.contacts import Rule

DEEPEST = 10
_LOCK = 0x4C495354


def sources(lists: Iterable[int]) -> set[int] | None:
    """The plain lists that hold everyone who could be in these. None if it could be any contact."""
    rules, found, waiting = ContactList.objects.rules(), set[int](), set(lists)
    while waiting:
        found |= waiting
        smart = [rules[key] for key in waiting if key in rules]
        if not all(rule["of"] for rule in smart):
            return None
        waiting = {key for rule in smart for key in rule["of"]} - found
    return found - rules.keys()


def size_of(plain: Collection[int] | None) -> int:
    """Of what `sources` gave. Someone in two lists counts twice."""
    if plain is None:
        return Contact.objects.count()
    return ContactList.objects.filter(pk__in=plain).aggregate(size=Sum("size"))["size"] or 0


def fields_of(plain: Collection[int] | None) -> list[str]:
    holders = ContactList.objects.plain() if plain is None else ContactList.objects.filter(pk__in=plain)
    return list(dict.fromkeys(name for names in holders.values_list("fields", flat=True) for name in names))


def is_field(name: str) -> bool:
    """Contacts keep their fields when their list is deleted."""
    newest = Contact.objects.order_by("-pk").values_list("fields", flat=True)[:1000]
    return name in fields_of(None) or any(name in fields for fields in newest)


def refresh_fields() -> None:
    """In a transaction. A smart list's placeholders are those of the lists that it draws on."""
    lock()
    for each in ContactList.objects.filter(rule__isnull=False):
        if (fields := fields_of(sources([each.pk]))) != each.fields:
            ContactList.objects.filter(pk=each.pk).update(fields=fields)


def named_by(rule: Rule) -> set[int]:
    return {*rule["of"], *conditions.lists_in(rule["conditions"])}


def beneath(lists: Iterable[int], rules: Mapping[int, Rule] | None = None) -> set[int]:
    """These lists, and all that they rest on."""
    rules, found, waiting = ContactList.objects.rules() if rules is None else rules, set[int](), set(lists)
    while waiting:
        found |= waiting
        waiting = {key for above in waiting & rules.keys() for key in named_by(rules[above])} - found
    return found


def under(campaign: Campaign) -> set[int]:
    """Every list that has a say in who gets it."""
    lineage = campaign.lineage
    chosen = [*lineage[-1].lists.all(), *ContactList.objects.filter(excluding_campaigns__in=lineage)]
    return beneath({*(each.pk for each in chosen), *conditions.lists_in(campaign.conditions)})


def imports_under(campaign: Campaign) -> QuerySet[Import]:
    """Those that are running, and may change who gets it."""
    return imports_into(under(campaign))


def imports_into(involved: Collection[int]) -> QuerySet[Import]:
    running = Import.objects.filter(state=Import.State.RUNNING, list__isnull=False)
    return running if sources(involved) is None else running.filter(list__in=involved)


def check_rule(list_id: int | None, rule: Rule) -> None:
    """Call after `lock`, or two edits could each make half of a circle."""
    if ContactList.objects.filter(pk__in=named_by(rule)).count() < len(named_by(rule)):
        raise Conflict(_("A list that this one rests on has just been deleted."), "of")
    rules = ContactList.objects.rules() | {list_id or 0: rule}
    if list_id in beneath(named_by(rule), rules):
        field = "of" if list_id in beneath(rule["of"], rules) else "conditions"
        raise ValidationError({field: _("A smart list cannot rest on itself, or on a list that rests on it.")})
    level = set(rules)
    for _depth in range(DEEPEST):
        level = {key for above in level for key in named_by(rules[above])} & rules.keys()
    if level:
        raise ValidationError({"of": _("Smart lists can rest on each other at most %d deep.") % DEEPEST})


def lock() -> None:
    """In the transaction that changes a smart list or deletes any list. SQLite has one writer at a time anyway."""
    if sql.postgres():
        sql.run(f"SELECT pg_advisory_xact_lock({_LOCK})")


def no_members(target: ContactList) -> str:
    return _("“%s” is a smart list: its conditions decide who is in it. Choose a plain list.") % target


def refuse_members(target: ContactList | None) -> None:
    if target and target.smart:
        raise ValidationError({"list": no_members(target)})
