"""Contacts a batch at a time, in order of id, as conditions look at them."""

from collections import Counter
from collections.abc import Collection
from typing import NamedTuple

from campaigns import sql


class Row(NamedTuple):
    """A contact, at a fraction of the cost of the model."""

    id: int
    phone: str
    fields: dict[str, str]
    landline: bool = False
    date_countries: dict[str, str] | None = None


def with_ids(ids: Collection[int]) -> list[Row]:
    return _rows(f"id IN {sql.numbers(ids)}")


def with_numbers(numbers: Collection[str]) -> list[Row]:
    return _rows(sql.among("phone"), sql.packed(list(numbers)))


def _rows(where: str, *params: str) -> list[Row]:
    found = sql.run(f"SELECT {', '.join(Row._fields)} FROM campaigns_contact WHERE {where} ORDER BY id", *params)
    return [
        Row(key, phone, sql.json_value(fields), landline, countries and sql.json_value(countries))
        for key, phone, fields, landline, countries in found
    ]


def ids_after(lists: Collection[int] | None, cursor: int, size: int, backwards: bool = False) -> dict[int, int]:
    """The next ids in these plain lists, or among everyone, each with the number of the lists that hold it."""
    beyond, order = ("<", "DESC") if backwards else (">", "")
    ending = f"{beyond} {cursor:d} ORDER BY 1 {order} {sql.limit(size)}"
    if lists is None:
        return {key: 1 for (key,) in sql.run(f"SELECT id FROM campaigns_contact WHERE id {ending}")}
    listed: Counter[int] = Counter()
    for list_id in lists:
        page = f"SELECT contact_id FROM campaigns_membership WHERE list_id = {list_id:d} AND contact_id {ending}"
        listed.update(key for (key,) in sql.run(page))
    return {key: listed[key] for key in sorted(listed, reverse=backwards)[:size]}


def held_by(list_id: int, ids: Collection[int]) -> set[int]:
    """Those of the contacts that a plain list holds."""
    where = f"list_id = {list_id:d} AND contact_id IN {sql.numbers(ids)}"
    return {key for (key,) in sql.run(f"SELECT contact_id FROM campaigns_membership WHERE {where}")}
