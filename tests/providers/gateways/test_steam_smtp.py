from email import message_from_bytes, policy

import pytest
from aiosmtpd.controller import Controller

from providers.gateways.steam_smtp import SteamSmtpSettings
from providers.gateways.wire import Wire
from tests.harness.certificates import self_signed
from tests.harness.waiting import free_port
from tests.providers.gateways.conftest import CALLBACK, batch, blocked, make, outcomes, warned

pytestmark = pytest.mark.once
A, B = "+358400000001", "+358500000002"


class Mailbox:
    def __init__(self, rcpt=None, data="250 OK"):
        self.rcpt, self.data, self.mails = rcpt or {}, data, []

    async def handle_RCPT(self, server, session, envelope, address, options):
        envelope.rcpt_tos += [] if address in self.rcpt else [address]
        return self.rcpt.get(address, "250 OK")

    async def handle_DATA(self, server, session, envelope):
        self.mails.append((envelope, message_from_bytes(envelope.content, policy=policy.default), session.ssl))
        return self.data


def send(box, messages, tls=None, **settings):
    server = Controller(box, hostname="127.0.0.1", port=free_port(), tls_context=tls, server_hostname="test")
    server.start()
    try:
        gateway = make("steam_smtp", url=f"smtp://127.0.0.1:{server.port}", domain="arena.example", **settings)
        return outcomes(gateway.submit(messages, Wire()))
    finally:
        server.stop()


def test_credentials_in_headers_and_several_recipients():
    box = Mailbox()
    assert send(box, batch([A, B], ".Hyvää päivää 🎁\nBcc: x"), clientid="shop") == ["accepted"] * 2
    ((envelope, mail, _tls),) = box.mails
    assert envelope.rcpt_tos == ["358400000001@arena.example", "358500000002@arena.example"]
    assert [mail[f"X-Pipe-{name}"] for name in ("Login", "Password", "ClientId")] == ["user", "pw", "shop"]
    assert f"X-Pipe-DLRURL: {CALLBACK}?batch=77\r\n".encode() in envelope.content
    assert (mail.get_content_type(), mail["Bcc"]) == ("text/plain", None)
    assert mail.get_content().splitlines() == [".Hyvää päivää 🎁", "Bcc: x"]


@pytest.mark.parametrize(("clientid", "local"), [("shop", "user+pw+shop"), ("", "user+pw")])
def test_credentials_in_the_senders_address(clientid, local):
    send(box := Mailbox(), batch([A]), authentication="address", clientid=clientid, from_address="sms@shop.example")
    assert box.mails[0][1]["From"] == f"{local}@shop.example" and "X-Pipe-Login" not in box.mails[0][1]


def test_a_password_that_no_address_can_hold_is_refused_when_saved():
    given = {"url": "smtp://a.example", "login": "user", "password": "a+b", "authentication": "address"}
    assert list(SteamSmtpSettings(SteamSmtpSettings.defaults() | given).errors) == ["password"]


def test_each_recipient_has_its_own_outcome():
    box = Mailbox({"358400000001@arena.example": "550 Unknown", "358500000002@arena.example": "452 Too many"})
    assert send(box, batch([A, B, "+358400000003"])) == ["rejected", "later", "accepted"]


@pytest.mark.parametrize(
    ("reply", "outcome"), [("451 Later", "later"), ("554 Too long", "rejected"), ("535 No", "account")]
)
def test_the_reply_to_the_message(reply, outcome):
    assert send(Mailbox(data=reply), batch([A])) == [outcome]


def test_starttls(tmp_path, monkeypatch):
    tls = self_signed(tmp_path)
    assert send(box := Mailbox(), batch([A]), tls) == ["later"]  # the certificate is not trusted
    assert send(box, batch([A]), starttls="required") == ["later"]  # it is not offered
    assert not box.mails
    monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "cert.pem"))
    assert send(box, batch([A]), tls) == ["accepted"]
    assert box.mails[0][2] is not None


def test_limits_and_what_the_gateway_strips():
    gateway = make("steam_smtp")
    assert not blocked(gateway, "a" * 459) and "3 segments" in blocked(gateway, "a" * 460)
    assert "line breaks" in warned(gateway, "a\nb") and "signature" in warned(gateway, "a\n-- \nShop")
    assert not warned(gateway, "a -- b")
