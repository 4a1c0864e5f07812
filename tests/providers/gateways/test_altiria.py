import pytest

from providers.gateways.content import Kind
from providers.gateways.events import BadCallback
from tests.providers.gateways.conftest import batch, blocked, make, post, warned

pytestmark = pytest.mark.once
BODY = (
    "telnum=34610123457&keyword=CLAVE&text=ma%C3%B1ana&provider=10&date=20070102030405&shortnum=5555&key=Z9&login=user"
)


def test_the_inbound_post():
    (received,) = make("altiria").parse(post(BODY + "&password=pw"))
    assert (received.phone, received.to, received.text) == ("+34610123457", "5555", "CLAVE mañana")
    assert (received.operator, received.payment_key, received.paid) == ("Yoigo", "Z9", True)


@pytest.mark.parametrize("ending", ["", "&password=no", "&passwd=pw"])
def test_credentials_are_checked(ending):
    with pytest.raises(BadCallback) as refused:
        make("altiria").parse(post(BODY + ending))
    assert refused.value.status == 403


@pytest.mark.parametrize(
    ("replies", "body"),
    [
        ([], b"OK"),
        ([batch(["+34610123457"], "¡Hola!")], "¡Hola!".encode()),
        (
            [batch(["+34610123457"], "", kind=Kind.WAP_PUSH, url="http://a.example/año[2].gif?a=%20&b")],
            b"http://a.example/a%F1o%5B2%5D.gif?a=%20&b",
        ),
    ],
)
def test_the_three_kinds_of_reply(replies, body):
    answer = make("altiria").answer(post(BODY), [], replies)
    assert (answer.body, answer.content_type) == (body, "text/plain; charset=UTF-8")


@pytest.mark.parametrize(
    ("text", "url", "words"),
    [
        ("OK, gracias", "", "starts with OK"),
        ("http://a.example", "", "WAP push"),
        ("a" * 161, "", "160"),
        ("a" * 159 + "€", "", "count twice"),
        ("", "https://a.example/", "port 80"),
        ("", "http://a.example:8080/", "port 80"),
        ("", "http://a.example/" + "[" * 20, "has 77"),
    ],
)
def test_what_the_gateway_would_swallow_or_cut(text, url, words):
    assert words in blocked(make("altiria"), text, url=url, kind=Kind.WAP_PUSH if url else Kind.TEXT)


def test_what_it_takes():
    assert not blocked(make("altiria"), "ñ" * 160) and not blocked(
        make("altiria"), "", kind=Kind.WAP_PUSH, url="http://a.example/" + "a" * 58
    )
    assert "á" in warned(make("altiria"), "más")
