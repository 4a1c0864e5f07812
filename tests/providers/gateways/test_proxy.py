"""An account's HTTP proxy, with a real one on loopback."""

import logging

import pytest

from providers import gateways
from providers.gateways.contract import Command
from providers.gateways.wire import Wire
from providers.models import Account, Exchange
from tests.harness.certificates import self_signed
from tests.harness.scripted import Scripted
from tests.harness.waiting import free_port
from tests.providers.gateways.conftest import batch, make, outcomes
from tests.providers.gateways.proxy import ForwardProxy

pytestmark = pytest.mark.once
A, B = "+380671234561", "+380671234562"
SECRET = "pr@xy:/пароль"
OVER_HTTP = sorted(gateways.registry().keys() - {"altiria", "steam_smtp"})


@pytest.fixture
def proxy():
    with ForwardProxy("office", SECRET) as server:
        yield server


@pytest.fixture(params=["http", "https"])
def vendor(request, tmp_path, monkeypatch):
    monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "cert.pem"))
    with Scripted(self_signed(tmp_path) if request.param == "https" else None) as server:
        server.replies = [(202, "0: Accepted for delivery")]
        yield server


def sent(vendor, settings, wire=None):
    return make("kannel", url=vendor.url, **settings).submit(batch([A], "Hyvä ~ 50%"), wire or Wire()).results[0]


def test_the_gateway_gets_the_same_request_through_the_proxy_and_never_its_password(proxy, vendor):
    wire = Wire()
    assert [sent(vendor, settings, wire).outcome for settings in ({}, proxy.settings, {})] == ["accepted"] * 3
    direct, proxied, _direct_again = vendor.requests
    assert (proxied.query, dict(proxied.headers)) == (direct.query, dict(direct.headers))
    (line,) = proxy.seen
    assert line.startswith("CONNECT 127.0.0.1:" if vendor.url.startswith("https") else f"GET {vendor.url}/?")


def test_a_proxy_that_is_down_has_sent_nothing(vendor):
    result = sent(vendor, {"proxy": f"http://127.0.0.1:{free_port()}"})
    assert result.outcome == "later" and "proxy" in result.reason and not vendor.requests


def test_a_wrong_proxy_password_is_the_accounts_trouble(proxy, vendor):
    result = sent(vendor, proxy.settings | {"proxy_password": "wrong"})
    assert result.outcome == "account" and "407" in result.reason and not vendor.requests


@pytest.mark.parametrize("status", [500, 502, 503, 504])
def test_a_proxys_failure_is_doubt_unless_it_refused_the_tunnel(proxy, vendor, status):
    proxy.refusal = status
    result = sent(vendor, proxy.settings)
    assert result.outcome == ("later" if vendor.url.startswith("https") else "doubt") and str(status) in result.reason


def test_a_gateways_own_503_is_believed_only_through_a_tunnel(proxy, vendor):
    vendor.replies = [(503, "Temporal failure, try again later.")]
    assert sent(vendor, proxy.settings).outcome == ("later" if vendor.url.startswith("https") else "doubt")


def test_the_certificate_is_checked_through_a_tunnel(proxy, tmp_path, monkeypatch):
    monkeypatch.delenv("SSL_CERT_FILE", raising=False)
    with Scripted(self_signed(tmp_path)) as vendor:
        result = sent(vendor, proxy.settings)
    assert result.outcome == "later" and "certificate" in result.reason and not vendor.requests


def test_queries_and_commands_use_the_proxy_too(proxy, scripted):
    scripted.replies = [(200, "<status/>"), (200, "<status state='paused'/>"), (200, "<delivery-notification/>")]
    ip2sms, wings = (make(name, url=scripted.url, **proxy.settings) for name in ("ip2sms", "wings"))
    ip2sms.query(batch([A, B]), "9", Wire())
    ip2sms.control(batch([A, B]), "9", Command.PAUSE, Wire())
    wings.query(batch([A, B]), "9", Wire())
    assert len(proxy.seen) == len(scripted.requests) == 3


def test_the_environments_proxy_is_not_used(proxy, submit, monkeypatch):
    for name in ("http_proxy", "all_proxy"):
        monkeypatch.setenv(name, proxy.url)
    monkeypatch.setenv("no_proxy", "")
    assert outcomes(submit("kannel", batch([A]), "0:", 202)) == ["accepted"] and not proxy.seen


@pytest.mark.parametrize("name", OVER_HTTP)
def test_every_http_gateway_sends_through_it_and_keeps_its_password_secret(portal, proxy, name, caplog):
    caplog.set_level(logging.DEBUG)
    line = portal.line(name, proxy.settings)
    portal.message(portal.send(line), "delivered")
    assert len(proxy.seen) == line.twin.requests
    page = portal.browser.get(f"/admin/providers/account/{line.account}/change/").text
    shown = f"{portal.get(f'/accounts/{line.account}')} {page}"
    assert shown.count(proxy.url) == 2
    everything = f"{shown} {list(Exchange.objects.values_list('request', 'reply'))} {caplog.text}"
    assert not [piece for piece in ("пароль", "%D0%BF", proxy.authorization[6:]) if piece in everything]
    assert line.twin.password not in caplog.text


def changed(portal, line, **settings):
    portal.call("PATCH", f"/accounts/{line.account}", settings=settings)
    stored = Account.objects.get().settings
    return [stored[name] for name in ("proxy", "proxy_login", "proxy_password")]


def test_the_proxy_password_is_kept_until_its_login_or_the_proxy_is_removed(portal, proxy):
    line, other = portal.line("steam", proxy.settings), "http://127.0.0.1:1"
    assert changed(portal, line, url=other, password="new") == [proxy.url, "office", SECRET]
    assert changed(portal, line, proxy_login="") == [proxy.url, "", ""]
    assert changed(portal, line, **proxy.settings) == [proxy.url, "office", SECRET]
    assert changed(portal, line, proxy="") == ["", "", ""]
    assert Account.objects.get().settings["password"] == "new"


def test_another_proxy_gets_no_saved_secret(portal, proxy):
    line, other = portal.line("steam", proxy.settings), "http://127.0.0.1:1"
    errors = portal.refusal(f"/accounts/{line.account}", method="PATCH", settings={"proxy": other})
    assert errors.keys() == {"settings.password", "settings.proxy_password"}
    assert changed(portal, line, proxy=other, proxy_login="", password="new") == [other, "", ""]


@pytest.mark.parametrize(
    ("given", "field"),
    [
        ({"proxy": "socks5://proxy.example"}, "proxy"),
        ({"proxy": "proxy.example:3128"}, "proxy"),
        ({"proxy": "http://user:pw@proxy.example"}, "proxy"),
        ({"proxy": "http://proxy.example/proxy.pac"}, "proxy"),
        ({"proxy": "http://proxy.example", "proxy_password": "pw"}, "proxy_login"),
        ({"proxy": "http://proxy.example", "proxy_login": "a:b"}, "proxy_login"),
    ],
)
def test_a_proxy_that_cannot_work_is_refused_when_saved(given, field):
    form = gateways.registry()["steam"].Settings({"url": "https://a.example", "login": "a", "password": "b"} | given)
    assert list(form.errors) == [field]
