"""Plain SQL for the hot paths, where the ORM would cost more than the database. Runs on both databases."""

import json
from collections.abc import Iterable, Sequence
from datetime import datetime
from typing import Any

from django.db import connection

_encode = json.JSONEncoder(ensure_ascii=False, separators=(",", ":")).encode


def postgres() -> bool:
    return connection.vendor == "postgresql"


def run(statement: str, *params: Any) -> list[Any]:
    with connection.cursor() as cursor:
        cursor.execute(statement, params)
        return cursor.fetchall() if cursor.description else []


def moment(value: datetime) -> str:
    return str(connection.ops.adapt_datetimefield_value(value))


def packed(values: Any) -> str:
    """Many values as one parameter, which neither driver has to quote one by one."""
    return _encode(values)


def among(column: str) -> str:
    """A condition that a text column holds one of a packed list."""
    if postgres():
        return f"{column} = ANY(ARRAY(SELECT json_array_elements_text(%s)))"
    return f"{column} IN (SELECT value FROM json_each(%s))"


def pairs() -> str:
    """A table `given` of `key` and `value`, from a packed dictionary."""
    return f"{'json_each_text' if postgres() else 'json_each'}(%s) AS given"


def numbers(values: Iterable[int]) -> str:
    return "(" + (",".join(map("{:d}".format, values)) or "NULL") + ")"


def insert(table: str, rows: Sequence[dict[str, Any]], ending: str = "") -> list[Any]:
    """Rows with the same keys; a dict or list value is JSON. `ending` is ON CONFLICT or RETURNING."""
    if not rows:
        return []
    columns = ", ".join(f'"{name}"' for name in rows[0])
    if postgres():
        source = f"SELECT {columns} FROM json_populate_recordset(NULL::{table}, %s)"
        data: Sequence[Any] = rows
    else:
        values = ", ".join(f"json_extract(value, '$[{place}]')" for place in range(len(rows[0])))
        source, data = f"SELECT {values} FROM json_each(%s) WHERE true", [list(row.values()) for row in rows]
    return run(f"INSERT INTO {table} ({columns}) {source} {ending}", packed(data))


def json_value(value: Any) -> Any:
    """A JSON column as `run` returns it."""
    return json.loads(value) if isinstance(value, str) else value
