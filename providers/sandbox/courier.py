"""Makes the sandbox's callbacks, on loopback only, and tries again as a gateway would."""

import asyncio
import random
import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from urllib.parse import urlsplit

import requests

from providers.addresses import among

TRIES = 120


@dataclass(frozen=True, slots=True)
class Call:
    url: str
    body: bytes | None = None  # None makes it a GET
    headers: dict[str, str] = field(default_factory=dict)
    status: int = 0
    answer: bytes = b""


class Courier:
    def __init__(self, loop: asyncio.AbstractEventLoop) -> None:
        self.loop, self.threads = loop, ThreadPoolExecutor(4, "sandbox-courier")
        self.random = random.Random(0)
        self.pending: set[object] = set()
        self.local = threading.local()

    def send(self, call: Call) -> Call:
        """Status 0 means that there was no answer."""
        host = urlsplit(call.url).hostname or ""
        if host != "localhost" and not among(host, ["127.0.0.0/8", "::1"]):
            return replace(call, status=421, answer=b"The sandbox calls loopback addresses only.")
        if not hasattr(self.local, "session"):
            self.local.session = requests.Session()
            self.local.session.trust_env = False
        try:
            method = "GET" if call.body is None else "POST"
            response = self.local.session.request(
                method, call.url, data=call.body, headers=call.headers, timeout=30, allow_redirects=False
            )
        except requests.RequestException:
            return call
        return replace(call, status=response.status_code, answer=response.content)

    def send_later(self, calls: list[Call], delay: float, shuffled: bool = False) -> None:
        if shuffled:
            calls = self.random.sample(calls * 2, 2 * len(calls))
        if calls:
            self.pending.add(ticket := object())
            self._schedule(ticket, calls, delay, TRIES)

    def _schedule(self, ticket: object, calls: list[Call], delay: float, tries: int) -> None:
        def start() -> None:
            self.threads.submit(self._deliver, ticket, calls, tries)

        self.loop.call_soon_threadsafe(lambda: self.loop.call_later(delay, start))

    def _deliver(self, ticket: object, calls: list[Call], tries: int) -> None:
        for place, call in enumerate(calls):
            if not 0 < self.send(call).status < 500 and tries > 1:
                self._schedule(ticket, calls[place:], 1, tries - 1)
                return
        self.pending.discard(ticket)

    def close(self) -> None:
        self.threads.shutdown(cancel_futures=True)
