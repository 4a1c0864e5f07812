"""One connection to a gateway. It tells a request that never left from one that got no answer."""

import http.client
import io
import os
import socket
import time
import zlib
from base64 import b64encode
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from typing import Any
from urllib.parse import urlsplit, urlunsplit

import requests
from django.conf import settings
from django.utils.translation import gettext as _
from requests.adapters import HTTPAdapter
from requests.utils import requote_uri
from urllib3 import HTTPConnectionPool, HTTPSConnectionPool
from urllib3.connection import HTTPConnection, HTTPSConnection
from urllib3.exceptions import HTTPError

CONNECT_SECONDS = 10
MAX_REPLY = 8 * 1024 * 1024
# A server may close an idle connection just as we use it, which would leave a message in doubt.
_IDLE_SECONDS = 1.0


class NotSent(Exception):
    """Nothing reached the gateway."""

    @classmethod
    def because(cls, error: BaseException) -> "NotSent":
        cause = error.__cause__ or error
        return cls(_("The gateway could not be reached. (%s)") % (getattr(cause, "strerror", "") or cause))


class NoAnswer(Exception):
    """The request may have reached the gateway, and nothing usable came back."""

    @classmethod
    def because(cls, error: BaseException) -> "NoAnswer":
        # The error's own text can hold the URL, and with it a password.
        return cls(_("The gateway did not answer, and may have sent the message. (%s)") % type(error).__name__)


@dataclass(frozen=True, slots=True)
class Reply:
    status: int
    reason: str
    body: bytes

    @property
    def ok(self) -> bool:
        return 200 <= self.status < 300

    @property
    def text(self) -> str:
        return self.body.decode("utf-8", "replace").strip()


class DeadlineReader(io.RawIOBase):
    """A socket's time-out restarts with every byte, so a trickled reply needs a clock of its own."""

    def __init__(self, sock: socket.socket) -> None:
        self.sock, self.raw = sock, sock.makefile("rb", 0)
        self.deadline = time.monotonic() + settings.GATEWAY_TIMEOUT

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int | None:
        if time.monotonic() > self.deadline:
            raise TimeoutError
        return self.raw.readinto(buffer)

    def close(self) -> None:
        self.raw.close()
        super().close()


class _Response(http.client.HTTPResponse):
    def __init__(self, sock: socket.socket, *args: Any, **kwargs: Any) -> None:
        super().__init__(sock, *args, **kwargs)
        self.fp.close()
        self.fp = io.BufferedReader(DeadlineReader(sock))


class _Connection(HTTPConnection):
    def connect(self) -> None:
        self.response_class, self.timeout = _Response, CONNECT_SECONDS
        try:
            super().connect()
        except (OSError, HTTPError) as error:
            self.close()
            raise NotSent.because(error) from None
        self.sock.settimeout(settings.GATEWAY_TIMEOUT)

    def exchange(self, method: str, target: str, body: bytes, headers: Mapping[str, str]) -> Reply:
        """By the methods of http.client, which this class is built on. The layers above triple a request's CPU time,
        and every other connection of the account waits for that."""
        if not self.is_connected:
            self.close()
            self.connect()
        with suppress(BrokenPipeError, ConnectionResetError):  # it may have refused us before reading all
            http.client.HTTPConnection.request(self, method, target, body or None, headers)
        with http.client.HTTPConnection.getresponse(self) as response:
            content = response.read(MAX_REPLY)
            if response.length or response.read(1):
                raise http.client.IncompleteRead(b"")
        if response.headers["Content-Encoding"] == "gzip":
            content = (packed := zlib.decompressobj(zlib.MAX_WBITS | 16)).decompress(content, MAX_REPLY)
            if not packed.eof:
                raise http.client.IncompleteRead(b"")
        return Reply(response.status, response.reason, content)


class _SecureConnection(_Connection, HTTPSConnection):
    pass


class _Pool(HTTPConnectionPool):
    ConnectionCls = _Connection


class _SecurePool(HTTPSConnectionPool):
    ConnectionCls = _SecureConnection


def _connection(origin: str) -> _Connection:
    """Not yet open, and set up by requests: its reading of the host, its TLS settings and its trusted certificates."""
    adapter, verify = HTTPAdapter(), os.environ.get("SSL_CERT_FILE") or True
    adapter.poolmanager.pool_classes_by_scheme = {"http": _Pool, "https": _SecurePool}
    try:
        pool: Any = adapter.get_connection_with_tls_context(requests.Request("GET", origin).prepare(), verify)
        adapter.cert_verify(pool, origin, verify, None)
    except OSError as error:
        raise NotSent.because(error) from None
    return pool._new_conn()


@lru_cache(maxsize=256)
def _split(url: str) -> tuple[str, str]:
    """The origin, and the rest as it goes in a request."""
    parts = urlsplit(url)
    return f"{parts.scheme}://{parts.netloc}", requote_uri(urlunsplit(("", "", parts.path or "/", parts.query, "")))


class Wire:
    """Used by one thread at a time. It follows no redirect and never retries."""

    def __init__(self) -> None:
        self.connections: dict[str, _Connection] = {}  # by origin
        self.used_at = 0.0
        self.transcript: list[tuple[str, str]] = []  # request and reply, not yet redacted

    def get(self, url: str, query: str) -> Reply:
        origin, target = _split(url)
        return self._request("GET", origin, target + ("&" if "?" in target else "?") + query, b"", {})

    def post(self, url: str, body: bytes, content_type: str, basic: tuple[str, str] | None = None) -> Reply:
        headers = {"Content-Type": content_type}
        if basic:
            headers["Authorization"] = "Basic " + b64encode(":".join(basic).encode()).decode()
        return self._request("POST", *_split(url), body, headers)

    def close(self) -> None:
        for connection in self.connections.values():
            connection.close()

    def _request(self, method: str, origin: str, target: str, body: bytes, headers: Mapping[str, str]) -> Reply:
        asked = f"{method} {origin}{target}\n\n{body.decode('utf-8', 'replace')}".strip()
        try:
            reply = self._exchange(method, origin, target, body, {"User-Agent": "SMS Portal", **headers})
        except (NotSent, NoAnswer) as error:
            self.transcript.append((asked, str(error)))
            raise
        self.transcript.append((asked, f"HTTP {reply.status} {reply.reason}\n\n{reply.text}"))
        return reply

    def _exchange(self, method: str, origin: str, target: str, body: bytes, headers: Mapping[str, str]) -> Reply:
        if time.monotonic() - self.used_at > _IDLE_SECONDS:
            self.close()
        if origin not in self.connections:
            self.connections[origin] = _connection(origin)
        try:
            return self.connections[origin].exchange(method, target, body, headers)
        except (OSError, http.client.HTTPException, zlib.error) as error:
            self.close()
            raise NoAnswer.because(error) from None
        finally:
            self.used_at = time.monotonic()
