"""What every simulated gateway has: a ledger of what phones received, and ways to misbehave."""

import asyncio
import itertools
import time
from abc import ABC, abstractmethod
from base64 import b64encode
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any, ClassVar
from urllib.parse import parse_qs, urlencode

from providers.sandbox.courier import Call, Courier


class Fault(StrEnum):
    # The vendor's own refusals. Nothing is sent.
    REFUSE = "refuse"
    BUSY = "busy"
    NO_CREDIT = "no_credit"
    # The message is sent, and then the reply goes wrong.
    DROP = "drop"
    HANG = "hang"
    TRICKLE = "trickle"
    GARBAGE = "garbage"
    ERROR = "error"
    INTERIM = "interim"  # HTTP 102 comes first, and the real reply a moment later


class Reports(StrEnum):
    NORMAL = "normal"
    EARLY = "early"  # before the reply to the request
    SHUFFLED = "shuffled"  # each twice, in any order
    NEVER = "never"


@dataclass(frozen=True, slots=True)
class Request:
    method: str
    path: str
    query: str
    headers: dict[str, str]  # names in lower case
    body: bytes

    def has_basic(self, login: str, password: str) -> bool:
        return self.headers.get("authorization") == "Basic " + b64encode(f"{login}:{password}".encode()).decode()


@dataclass(frozen=True, slots=True)
class Response:
    status: int
    body: str | bytes = ""
    content_type: str = "text/plain; charset=UTF-8"


@dataclass(slots=True)
class Sms:
    phone: str
    sender: str
    text: str
    id: str = ""
    details: dict[str, Any] = field(default_factory=dict)  # whatever else the request said
    state: str = "waiting"  # then delivered, undeliverable or cancelled
    at: float = 0
    error: str = ""  # the vendor's code for why it was undeliverable, if one was chosen


def form(raw: str | bytes, charset: str) -> dict[str, list[str]]:
    return parse_qs(raw if isinstance(raw, str) else raw.decode("latin-1"), encoding=charset, errors="replace")


def first(fields: dict[str, list[str]]) -> dict[str, str]:
    return {name: values[0] for name, values in fields.items()}


def with_query(url: str, fields: dict[str, Any], charset: str = "utf-8") -> str:
    return url + ("&" if "?" in url else "?") + urlencode(fields, encoding=charset, errors="replace")


class Twin(ABC):
    """One customer's account at a simulated gateway."""

    name: ClassVar[str]
    receives: ClassVar[bool] = False

    def __init__(self, url: str, loop: asyncio.AbstractEventLoop, courier: Courier) -> None:
        self.url, self.loop, self.courier = url, loop, courier
        self.login, self.password = "sandbox", "sandbox-secret"
        self.callback_url = ""  # as given to the vendor
        self.latency, self.report_delay = 0.0, 0.05
        self.reports = Reports.NORMAL
        self.faults: deque[Fault | None] = deque()  # for the next requests, one each
        self.fault: Fault | None = None  # for all after those
        self.credit: int | None = None
        self.invalid: set[str] = set()  # numbers refused at once
        self.undeliverable: set[str] = set()  # numbers accepted and never reached
        self.refused_senders: set[str] = set()  # refused at once, where the vendor has an error for that
        self.fails_with = ""  # a vendor's code: every message is accepted, and then reported as failed with it
        self.senders_failing_with: dict[str, str] = {}  # the same, for single senders
        self.accepted: list[Sms] = []
        self.texted: list[Sms] = []  # by phones, to the portal
        self.requests = self.busiest = self.active = 0
        self.early: list[Call] = []
        self.ids = itertools.count(int(time.time() * 1000) * 1000)
        self.setup()

    def setup(self) -> None:  # noqa: B027 (optional)
        """A twin's own state."""

    @property
    def ledger(self) -> list[Sms]:
        """What phones received."""
        return [sms for sms in self.accepted if sms.state == "delivered"]

    def settings(self) -> dict[str, Any]:
        """What to enter in the portal's account."""
        return {"url": self.url, "login": self.login, "password": self.password}

    @abstractmethod
    def handle(self, request: Request, fault: Fault | None) -> Response: ...

    def report_calls(self, sms: Sms) -> list[Call]:
        """The reports for a message that has met its fate, in their natural order."""
        return []

    def inbound_call(self, sms: Sms) -> Call:
        """The callback for a text from `sms.phone` to the number `sms.sender`."""
        raise NotImplementedError

    def read_answer(self, sms: Sms, call: Call) -> None:  # noqa: B027 (optional)
        """Deliver any reply that the portal's answer carries."""

    def next_fault(self) -> Fault | None:
        self.requests += 1
        return self.faults.popleft() if self.faults else self.fault

    def out_of_credit(self, fault: Fault | None, needed: int = 1) -> bool:
        return fault is Fault.NO_CREDIT or (self.credit is not None and self.credit < needed)

    def refuses(self, phone: str, fault: Fault | None) -> bool:
        return fault is Fault.REFUSE or phone in self.invalid

    def accept(self, sms: Sms, at: float = 0) -> Sms:
        sms.id = sms.id or str(next(self.ids))
        self.accepted.append(sms)
        self.credit = self.credit and self.credit - 1
        self.at(at, lambda: self.deliver(sms))
        return sms

    def at(self, moment: float, action: Callable[[], object]) -> None:
        if (wait := moment - time.time()) > 0:
            self.loop.call_soon_threadsafe(lambda: self.loop.call_later(wait, action))
        else:
            action()

    def deliver(self, sms: Sms) -> None:
        if sms.state != "waiting":
            return
        sms.error, sms.at = self.senders_failing_with.get(sms.sender, self.fails_with), time.time()
        sms.state = "undeliverable" if sms.error or sms.phone in self.undeliverable else "delivered"
        if self.reports is Reports.EARLY:
            self.early += self.report_calls(sms)
        elif self.reports is not Reports.NEVER:
            self.courier.send_later(self.report_calls(sms), self.report_delay, self.reports is Reports.SHUFFLED)

    async def send_early_reports(self) -> None:
        calls, self.early = self.early, []
        for call in calls:
            await self.loop.run_in_executor(None, self.courier.send, call)

    def text(self, phone: str, to: str, text: str, times: int = 1, late: float = 0) -> list[Call]:
        """A phone texts the portal. With `times`, the gateway repeats its callback and acts on one answer.
        With `late`, the gateway got the text that many seconds ago."""
        sms = Sms(phone, to, text, str(next(self.ids)), state="texted", at=time.time() - late)
        self.texted.append(sms)
        call = self.inbound_call(sms)
        calls = [self.courier.send(call) for _attempt in range(times)]
        self.read_answer(sms, calls[-1])
        return calls
