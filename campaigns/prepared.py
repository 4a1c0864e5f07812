"""Prepared statements on PostgreSQL, through psycopg's libpq layer. Its cursor takes three times the CPU for a small
statement and a round trip for each, and the sender runs thousands a second while its connections wait."""

import re
from collections.abc import Sequence
from itertools import count
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

from psycopg import Connection, DataError, OperationalError, abc, adapt, errors, pq

Statement = tuple[str, Sequence[str | float]]  # with a %s for each parameter

_MOST_KEPT = 200


class _Prepared(NamedTuple):
    name: bytes
    loader: abc.Transformer


_kept: WeakKeyDictionary[Connection[Any], dict[str, _Prepared]] = WeakKeyDictionary()


def run(connection: Connection[Any], statements: Sequence[Statement]) -> list[Any]:
    """In one round trip, within a transaction, which this opens if psycopg has not yet. Returns the last one's rows."""
    server, kept = connection.pgconn, _kept.setdefault(connection, {})
    if len(kept) >= _MOST_KEPT:
        _checked(server, server.exec_(b"DEALLOCATE ALL"))
        kept.clear()
    script = [b"BEGIN"] if server.transaction_status == pq.TransactionStatus.IDLE else []
    for text, params in statements:
        if text not in kept:
            kept[text] = _prepare(connection, b"portal_%d" % len(kept), text)
        script.append(b"EXECUTE " + kept[text].name + _arguments(server, params))
    result = _checked(server, server.exec_(b";".join(script)))
    if not result.ntuples:
        return []
    loader = kept[text].loader
    loader.set_pgresult(result)
    return loader.load_rows(0, result.ntuples, tuple)


def _prepare(connection: Connection[Any], name: bytes, text: str) -> _Prepared:
    places = count(1)
    numbered = re.sub("%s", lambda _match: f"${next(places)}", text)
    _checked(connection.pgconn, connection.pgconn.prepare(name, numbered.encode()))
    return _Prepared(name, adapt.Transformer(connection))


def _arguments(server: pq.abc.PGconn, params: Sequence[str | float]) -> bytes:
    """Each as a quoted literal, which takes the type that the statement needs there."""
    values = [str(value).encode() for value in params]
    if any(b"\0" in value for value in values):
        raise DataError("PostgreSQL text cannot hold NUL.")  # libpq would cut the value short
    return b"(%s)" % b",".join(map(pq.Escaping(server).escape_literal, values)) if values else b""


def _checked(server: pq.abc.PGconn, result: pq.abc.PGresult) -> pq.abc.PGresult:
    if server.status == pq.ConnStatus.BAD:
        raise OperationalError(result.get_error_message())
    if result.status == pq.ExecStatus.FATAL_ERROR:
        raise errors.error_from_result(result)
    return result
