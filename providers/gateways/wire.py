"""One connection to a gateway. It tells a request that never left from one that got no answer."""

import http.client
import io
import os
import socket
import time
from base64 import b64encode
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import requests
from django.conf import settings
from django.utils.translation import gettext as _
from requests.adapters import HTTPAdapter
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
        self.response_class = _Response
        try:
            super().connect()
        except (OSError, HTTPError) as error:
            raise NotSent.because(error) from None


class _SecureConnection(_Connection, HTTPSConnection):
    pass


class _Pool(HTTPConnectionPool):
    ConnectionCls = _Connection


class _SecurePool(HTTPSConnectionPool):
    ConnectionCls = _SecureConnection


class Wire:
    """Used by one thread at a time. It follows no redirect and never retries."""

    def __init__(self) -> None:
        self.adapter = HTTPAdapter(max_retries=0)
        self.adapter.poolmanager.pool_classes_by_scheme = {"http": _Pool, "https": _SecurePool}
        self.used_at = 0.0
        self.transcript: list[tuple[str, str]] = []  # request and reply, not yet redacted

    def get(self, url: str, query: str) -> Reply:
        return self._request("GET", url + ("&" if "?" in url else "?") + query, b"", {})

    def post(self, url: str, body: bytes, content_type: str, basic: tuple[str, str] | None = None) -> Reply:
        headers = {"Content-Type": content_type, "Content-Length": str(len(body))}
        if basic:
            headers["Authorization"] = "Basic " + b64encode(":".join(basic).encode()).decode()
        return self._request("POST", url, body, headers)

    def close(self) -> None:
        self.adapter.close()

    def _request(self, method: str, url: str, body: bytes, headers: Mapping[str, str]) -> Reply:
        asked = f"{method} {url}\n\n{body.decode('utf-8', 'replace')}".strip()
        try:
            reply = self._exchange(method, url, body, headers)
        except (NotSent, NoAnswer) as error:
            self.transcript.append((asked, str(error)))
            raise
        self.transcript.append((asked, f"HTTP {reply.status} {reply.reason}\n\n{reply.text}"))
        return reply

    def _exchange(self, method: str, url: str, body: bytes, headers: Mapping[str, str]) -> Reply:
        if time.monotonic() - self.used_at > _IDLE_SECONDS:
            self.close()
        request = requests.PreparedRequest()
        request.method, request.url, request.body = method, url, body or None
        request.prepare_headers({"User-Agent": "SMS Portal", **headers})
        timeout = (CONNECT_SECONDS, settings.GATEWAY_TIMEOUT)
        try:
            verify = os.environ.get("SSL_CERT_FILE") or True
            with self.adapter.send(request, stream=True, timeout=timeout, verify=verify) as response:
                content = response.raw.read(MAX_REPLY, decode_content=True)
                return Reply(response.status_code, response.reason or "", content)
        except (OSError, HTTPError) as error:
            raise NoAnswer.because(error) from None
        finally:
            self.used_at = time.monotonic()
