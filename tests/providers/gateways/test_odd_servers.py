"""Servers that answer early, slowly or wrongly. No reply is taken for another's, and the time-out holds."""

import logging
import socket
import threading
import time
from contextlib import closing, contextmanager, suppress

import pytest

from providers.gateways.transport import Proxy
from providers.gateways.wire import NoAnswer, NotSent, Wire
from tests.harness.certificates import self_signed
from tests.providers.gateways.conftest import batch, make, outcomes

pytestmark = pytest.mark.once
OK, TIMEOUT = b"HTTP/1.1 200 OK\r\n", 0.5


@contextmanager
def serving(talk, tls=None):
    """The address of a server that runs `talk` on each connection."""

    def connection(client):
        with suppress(OSError), tls.wrap_socket(client, server_side=True) if tls else client as peer:
            talk(peer)

    def accept():
        with suppress(OSError):
            while True:
                threading.Thread(target=connection, args=[server.accept()[0]], daemon=True).start()

    with socket.create_server(("127.0.0.1", 0)) as server:
        threading.Thread(target=accept, daemon=True).start()
        yield f"127.0.0.1:{server.getsockname()[1]}"
        server.shutdown(socket.SHUT_RDWR)


def whole(body, more=b""):
    return OK + more + b"Content-Length: %d\r\n\r\n%b" % (len(body), body)


def dribble(peer, data):
    """Each byte comes well within the time-out, and the last far beyond it."""
    for byte in data:
        peer.sendall(bytes([byte]))
        time.sleep(TIMEOUT / 5)


@pytest.fixture
def impatient(settings):
    settings.GATEWAY_TIMEOUT = TIMEOUT


@pytest.fixture
def tls(tmp_path, monkeypatch):
    monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "cert.pem"))
    return self_signed(tmp_path)


@pytest.mark.parametrize("interim", [b"102 Processing", b"103 Early Hints\r\nLink: </a>", b"101 Switching Protocols"])
def test_the_reply_after_an_interim_one_is_not_read_as_the_next_requests(interim):
    def talk(peer):
        while request := peer.recv(4096):
            if b"first" in request:
                peer.sendall(b"HTTP/1.1 " + interim + b"\r\n\r\n")
                peer.recv(4096)  # its real reply is ready just as the next request comes
            peer.sendall(whole(b"first" if b"first" in request else b"second"))

    with serving(talk) as address, closing(Wire()) as wire:
        with pytest.raises(NoAnswer, match=interim[:3].decode()):
            wire.get(f"http://{address}", "first")
        assert wire.get(f"http://{address}", "second").text == "second"


@pytest.mark.parametrize("scheme", ["http", "https"])
@pytest.mark.parametrize(
    ("prompt", "slow"),
    [
        (b"", whole(b"fine")),
        (OK, b"Server: slow\r\nContent-Length: 0\r\n\r\n"),
        (OK + b"Content-Length: 30\r\n\r\n", b"x" * 30),
        (OK + b"Connection: close\r\n\r\n", b"x" * 30),
        (OK + b"Transfer-Encoding: chunked\r\n\r\n", b"1\r\nx\r\n" * 5 + b"0\r\n\r\n"),
    ],
    ids=["status", "headers", "body", "body until close", "chunks"],
)
def test_a_dribbled_reply_times_out_also_on_a_used_connection(impatient, tls, scheme, prompt, slow):
    def talk(peer):
        while b"quick" in peer.recv(4096):
            peer.sendall(whole(b"fine"))
        peer.sendall(prompt)
        dribble(peer, slow)

    with serving(talk, tls if scheme == "https" else None) as address, closing(Wire()) as wire:
        url = f"{scheme}://{address}"
        assert wire.get(url, "quick").text == "fine"
        with pytest.raises(NoAnswer, match="Timeout"):
            wire.get(url, "slow")
        assert wire.get(url, "quick").text == "fine"


def test_a_tunnel_that_opens_too_slowly_has_sent_nothing(impatient):
    with serving(lambda peer: dribble(peer, OK + b"Via: slow\r\n" * 99)) as address:
        wire = Wire().through(Proxy(f"http://{address}"))
        with pytest.raises(NotSent, match="timed out"):
            wire.get(f"https://{address}", "a=1")


def test_a_tls_error_after_the_request_is_no_answer(tls):
    def talk(peer):
        peer.recv(4096)
        socket.socket.sendall(peer, whole(b"not encrypted"))

    with serving(talk, tls) as address, pytest.raises(NoAnswer, match="SSLError"):
        Wire().get(f"https://{address}", "a=1")


def test_a_connection_is_kept_until_it_idles_and_carries_no_cookie(monkeypatch):
    connections = []

    def talk(peer):
        connections.append(requests := [])
        while request := peer.recv(4096):
            requests.append(request)
            peer.sendall(whole(b"", b"Set-Cookie: a=b\r\n"))

    with serving(talk) as address, closing(Wire()) as wire:
        for idle in (60, 60, 0):
            monkeypatch.setattr("providers.gateways.wire._IDLE_SECONDS", idle)
            wire.get(f"http://{address}", "txt=%E5+%7E%25d*")
    assert list(map(len, connections)) == [2, 1]
    assert connections[0][1] == connections[0][0] and connections[0][0].startswith(b"GET /?txt=%E5+%7E%25d* ")


def test_a_broken_redirect_is_a_reply_and_broken_headers_put_no_url_in_the_log(caplog):
    def talk(peer):
        peer.recv(4096)
        peer.sendall(b"HTTP/1.1 302 Found\r\nLocation: http://[\xff\r\nContent-Length: 0\r\nno colon\r\n\r\n")

    caplog.set_level(logging.DEBUG)
    with serving(talk) as address:
        assert Wire().get(f"http://{address}", "txt=private").status == 302
    assert "private" not in caplog.text


def mail_server(say):
    """`say(peer, command, reply)` gives each reply, in its own way."""

    def talk(peer):
        lines = peer.makefile("rb")
        say(peer, b"", b"220 ready\r\n")
        for line in lines:
            say(peer, line[:4].upper(), b"354 go on\r\n" if line.upper() == b"DATA\r\n" else b"250 ok\r\n")
            if line.upper() == b"DATA\r\n":
                any(body == b".\r\n" for body in lines)
                say(peer, b".", b"250 taken for delivery\r\n")

    return talk


def mailed(say, recipients=1):
    with serving(mail_server(say)) as address:
        phones = [f"+35840000{n:04}" for n in range(recipients)]
        return outcomes(make("steam_smtp", url=f"smtp://{address}").submit(batch(phones), Wire()))


@pytest.mark.parametrize("trouble", ["drops", "dribbles"])
@pytest.mark.parametrize(
    ("step", "outcome"), [(b"", "later"), (b"MAIL", "later"), (b"RCPT", "later"), (b"DATA", "later"), (b".", "doubt")]
)
def test_mail_is_in_doubt_only_once_its_body_has_left(impatient, trouble, step, outcome):
    def say(peer, command, reply):
        if command != step:
            peer.sendall(reply)
        elif trouble == "drops":
            peer.shutdown(socket.SHUT_RDWR)
        else:
            dribble(peer, reply)

    assert mailed(say) == [outcome]


def test_the_time_out_covers_a_whole_mail_dialogue(impatient):
    def say(peer, command, reply):
        time.sleep(TIMEOUT / 5)
        peer.sendall(reply)

    assert mailed(say, 20) == ["later"] * 20
