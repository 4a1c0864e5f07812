"""HTTP as servers really speak it, over real sockets."""

import gzip
import socket
import threading
from contextlib import closing, contextmanager

import pytest

from providers.gateways import wire
from providers.gateways.wire import NoAnswer, NotSent, Wire
from tests.harness.certificates import self_signed
from tests.harness.scripted import Scripted

pytestmark = pytest.mark.once
OK, PACKED = b"HTTP/1.1 200 OK\r\n", gzip.compress(b"fine", mtime=0)


@contextmanager
def saying(*replies):
    """A wire and its URL. The server reads only the start of each request, replies and hangs up."""

    def serve():
        for reply in replies:
            with server.accept()[0] as client:
                client.recv(4096)
                client.sendall(reply)

    with socket.create_server(("127.0.0.1", 0)) as server, closing(Wire()) as line:
        threading.Thread(target=serve, daemon=True).start()
        yield line, f"http://127.0.0.1:{server.getsockname()[1]}"


@pytest.mark.parametrize(
    "reply",
    [
        OK + b"Connection: close\r\nContent-Length: 4\r\n\r\nfine",
        OK + b"Connection: close\r\nTransfer-Encoding: chunked\r\n\r\n2\r\nfi\r\n2\r\nne\r\n0\r\n\r\n",
        b"HTTP/1.0 200 OK\r\n\r\nfine",
        b"HTTP/1.1 100 Continue\r\n\r\n" + OK + b"Connection: close\r\n\r\nfine",
        OK + b"Connection: close\r\ncontent-encoding: gzip\r\n\r\n" + PACKED,
    ],
)
def test_each_way_to_frame_a_reply(reply):
    with saying(reply, reply) as (line, url):
        assert [line.get(url, "a=1").text for _request in range(2)] == ["fine", "fine"]


@pytest.mark.parametrize(
    "reply",
    [
        b"",
        b"220 mail.example ESMTP\r\n",
        OK + b"Content-Length: 12\r\n\r\nErrorCode=1",
        OK + b"Transfer-Encoding: chunked\r\n\r\n2\r\nfi\r\n",
        OK + b"Content-Encoding: gzip\r\n\r\nfine",
        OK + b"Content-Encoding: gzip\r\n\r\n" + PACKED[:-10],
        OK + b"Content-Encoding: gzip\r\n\r\n" + gzip.compress(b"x" * 101, mtime=0),
        OK + b"\r\n" + b"x" * 101,
    ],
)
def test_a_reply_that_is_cut_short_or_too_long_is_no_answer_and_the_next_is_unharmed(reply, monkeypatch):
    monkeypatch.setattr(wire, "MAX_REPLY", 100)
    with saying(reply, OK + b"\r\nfine") as (line, url):
        with pytest.raises(NoAnswer):
            line.get(url, "a=1")
        assert line.get(url, "a=1").text == "fine"


def test_a_refusal_that_comes_before_the_request_is_through():
    with saying(b"HTTP/1.1 401 Unauthorized\r\nContent-Length: 0\r\n\r\n") as (line, url):
        assert line.post(url, b"x" * 30_000_000, "text/xml").status == 401


def test_a_url_as_people_paste_it(scripted):
    scripted.replies = [(200, "")]
    Wire().get(f"{scripted.url}/lähetä/a%2Fb?shop=å#top", "to=%2B47")
    assert (scripted.requests[0].path, scripted.requests[0].query) == (
        "/l%C3%A4het%C3%A4/a%2Fb",
        "shop=%C3%A5&to=%2B47",
    )


def test_only_a_trusted_certificate_for_the_right_host_is_sent_to(tmp_path, monkeypatch):
    with Scripted(self_signed(tmp_path)) as server:
        server.replies = [(200, "fine")]
        monkeypatch.delenv("SSL_CERT_FILE", raising=False)
        with pytest.raises(NotSent, match="certificate"):
            Wire().get(server.url, "password=secret")
        monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "missing.pem"))
        with pytest.raises(NotSent, match=r"missing\.pem"):
            Wire().get(server.url, "password=secret")
        monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "cert.pem"))
        with pytest.raises(NotSent, match="localhost"):
            Wire().get(server.url.replace("127.0.0.1", "localhost"), "password=secret")
        assert Wire().get(server.url, "a=1").text == "fine"
        assert len(server.requests) == 1
