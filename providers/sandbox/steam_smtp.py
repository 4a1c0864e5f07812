import asyncio
import re
import socket
import ssl
from email import message_from_bytes, policy
from email.utils import parseaddr
from typing import Any

from aiosmtpd.smtp import SMTP, Envelope, Session

from providers.sandbox.courier import Call
from providers.sandbox.steam import international, steam_reports, with_codes
from providers.sandbox.twin import Fault, Request, Response, Sms, Twin
from providers.sms.segments import segments_of

REFUSALS = {Fault.BUSY: "451 Try again later", Fault.NO_CREDIT: "554 No credit left", Fault.REFUSE: "554 Refused"}


class _Session(SMTP):
    async def smtp_DATA(self, arg: str) -> None:
        twin = self.event_handler
        if twin.drops_before_body and self.transport:
            twin.drops_before_body -= 1
            self.transport.close()
        else:
            await super().smtp_DATA(arg)


class SteamSmtpTwin(Twin):
    """A real SMTP server on a port of its own."""

    name = "steam_smtp"

    def setup(self) -> None:
        self.barred: set[str] = set()  # numbers that the server's policy refuses
        self.drops_before_body = 0  # so many connections are closed in place of the 354
        self.tls: ssl.SSLContext | None = None
        listener = socket.create_server(("127.0.0.1", 0))
        self.port = listener.getsockname()[1]
        asyncio.run_coroutine_threadsafe(self._listen(listener), self.loop)

    async def _listen(self, listener: socket.socket) -> None:
        def session() -> SMTP:
            return _Session(self, hostname="sandbox.invalid", tls_context=self.tls, loop=self.loop)

        await (await self.loop.create_server(session, sock=listener)).serve_forever()

    def settings(self) -> dict[str, Any]:
        return super().settings() | {"url": f"smtp://127.0.0.1:{self.port}", "domain": "sandbox.invalid"}

    def handle(self, request: Request, fault: Fault | None) -> Response:
        return Response(404)

    async def handle_RCPT(self, server: SMTP, session: Session, envelope: Envelope, address: str, options: Any) -> str:
        number = international(address.partition("@")[0])
        if len(number) < 8 or "+" + number in self.invalid:
            return "550 No such subscriber"
        if "+" + number in self.barred:
            return "550 5.7.1 Recipient address rejected: Access denied"
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, server: SMTP, session: Session, envelope: Envelope) -> str:
        fault = self.next_fault()
        reply = self._take(envelope, fault, encrypted=session.ssl is not None)
        await self.send_early_reports()
        await asyncio.sleep(120 if fault in (Fault.HANG, Fault.TRICKLE) else self.latency)
        if fault in (Fault.DROP, Fault.ERROR) and server.transport:
            server.transport.close()
        return "maintenance" if fault is Fault.GARBAGE else reply

    def _take(self, envelope: Envelope, fault: Fault | None, encrypted: bool) -> str:
        mail = message_from_bytes(envelope.original_content or b"", policy=policy.default)
        if "X-Pipe-Login" in mail:
            given = [str(mail.get(f"X-Pipe-{name}", "")) for name in ("Login", "Password", "ClientId")]
        else:
            given = [*parseaddr(str(mail["From"]))[1].rpartition("@")[0].split("+"), "", ""][:3]
        if given[:2] != [self.login, self.password]:
            return "550 Authentication failed"
        if fault in REFUSALS:
            return REFUSALS[fault]
        if self.out_of_credit(fault, len(envelope.rcpt_tos)):
            return REFUSALS[Fault.NO_CREDIT]
        body = mail.get_body(("plain", "html"))
        text = " ".join(re.split(r"(?m)^-- \r?\n", body.get_content() if body else "")[0].split())
        if not 1 <= segments_of(text) <= 3:
            return "554 A message has one to three parts"
        details = {"dlrurl": str(mail.get("X-Pipe-DLRURL", "")), "clientid": given[2], "encrypted": encrypted}
        for address in envelope.rcpt_tos:
            name = str(next(self.ids))
            self.accept(
                Sms("+" + international(address.partition("@")[0]), "Sandbox", with_codes(text, name), name, details)
            )
        return "250 OK"

    def report_calls(self, sms: Sms) -> list[Call]:
        return steam_reports(sms, self.callback_url)
