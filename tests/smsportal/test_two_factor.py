"""Two-factor sign-in, as its users and administrators meet it."""

import re
from base64 import b32decode
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import pytest
import time_machine
from cryptography.fernet import Fernet
from cryptography.hazmat.primitives.hashes import SHA1
from cryptography.hazmat.primitives.twofactor.totp import TOTP
from django.contrib.auth.models import Group, User
from django.contrib.auth.tokens import default_token_generator
from django.core.management import CommandError, call_command
from django.db import connection
from django.test import Client
from django.test.utils import CaptureQueriesContext
from django.utils import timezone
from django.utils.http import urlsafe_base64_encode

from campaigns.models import ApiToken, AuditEntry
from smsportal import system_checks
from smsportal.models import Authenticator
from smsportal.two_factor import codes
from tests.smsportal.test_roles import PAGES, routes

PASSWORD, CODE, SET_UP = "old-sample-password", "/admin/two-factor/code/", "/admin/two-factor/set-up/"


def app_code(key, seconds_ahead=0):
    """By another library than the portal's."""
    app = TOTP(b32decode(key.replace(" ", "")), 6, SHA1(), 30)
    return app.generate(timezone.now().timestamp() + seconds_ahead).decode()


def signed_in(password=PASSWORD):
    browser = Client()
    assert browser.post("/admin/login/", {"username": "admin", "password": password}).status_code == 302
    return browser


def enrol(browser):
    key = re.search(r'id="key"[^>]*>([^<]+)', browser.get(SET_UP).text)[1]
    return SimpleNamespace(key=key, recovery=recovery_codes(browser.post(SET_UP, {"code": app_code(key)})))


def recovery_codes(page):
    return re.search(r'id="recovery-codes"[^>]*>([^<]+)', page.text)[1].split()


def passes(code):
    (browser := signed_in()).post(CODE, {"code": code})
    return browser.get("/admin/").status_code == 200


def trail():
    return list(AuditEntry.objects.filter(action__in=["user", "role"]).order_by("pk").values_list("by", "changes"))


@pytest.fixture
def clock(portal):
    portal.user.set_password(PASSWORD)
    portal.user.save()
    with time_machine.travel(timezone.now(), tick=False) as traveller:
        yield traveller


@pytest.fixture
def app(clock):
    enrolled = enrol(signed_in())
    clock.shift(30)
    return enrolled


@pytest.mark.parametrize("owed", [CODE, SET_UP])
def test_a_password_alone_opens_no_route_and_tokens_keep_working(portal, clock, owed):
    enrol(signed_in()) if owed == CODE else codes.require_of(portal.user.groups.all(), "test")
    browser, walked = signed_in(), 0
    for name, pattern in routes():
        path = re.sub(r"(\(\?P)?<[^>]+>([^/]*\))?", "auth" if name == "app_list" else "1", pattern)
        by_token = name == "metrics" or (path.startswith("/api/") and "openapi" not in name)
        if not name or by_token or path == owed or name in PAGES["stranger"].split():
            continue
        if (answer := browser.get(path)).status_code != 404:  # "1" does not fit every route
            assert answer["Location"].startswith(owed) and browser.post(path)["Location"] == owed, path
            assert browser.get(path, headers={"HX-Request": "true"})["HX-Refresh"] == "true"
            walked += 1
    assert walked > 100 and browser.get("/api/v1/docs")["Location"].startswith(owed)
    browser.post("/admin/campaigns/apitoken/new/", {"user": portal.user.pk})
    assert ApiToken.objects.count() == 1
    assert browser.get("/api/v1/lists", headers={"Authorization": f"Bearer {portal.token}"}).status_code == 200
    assert "Location" not in browser.get("/healthz")


def test_a_code_works_once(app, clock):
    for code in (app_code(app.key), app.recovery[0].upper()):
        assert passes(code) and not passes(code)
        clock.shift(2)
    assert trail()[-1] == ("admin", "A recovery code was used. Left: 9")


def test_a_code_works_once_among_requests_at_the_same_moment(portal, app):
    def attempt(code):
        try:
            return codes.refusal(portal.user, code)
        finally:
            connection.close()

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(attempt, [app_code(app.key)] * 4)).count("") == 1


def test_each_wrong_code_doubles_the_wait_whatever_the_session(app, clock):
    for wait, wrong in [(1, "abc"), (2, "²²²²²²"), (4, "1" * 40), (8, app_code(app.key, 300)), (15, "-")]:
        assert not passes(wrong)
        clock.shift(wait)
    assert "Too many wrong codes" in signed_in().post(CODE, {"code": app_code(app.key)}).text
    clock.shift(1)
    assert passes(app_code(app.key)) and trail()[-1] == ("admin", "Wrong two-factor codes in a row: 5")


def test_the_code_page_leads_on_only_within_the_portal(app):
    for code, wanted, reached in zip(
        app.recovery, ["/admin/inbox/", "//example.com", "home"], ["/admin/inbox/", "/admin/", "/admin/"], strict=False
    ):
        assert signed_in().post(f"{CODE}?next={wanted}", {"code": code})["Location"] == reached


def test_a_password_reset_does_not_pass_it(app):
    user, browser, new = User.objects.get(), Client(), "new-sample-password"
    link = f"/admin/password/{urlsafe_base64_encode(b'%d' % user.pk)}/{default_token_generator.make_token(user)}/"
    browser.post(browser.get(link)["Location"], {"new_password1": new, "new_password2": new})
    assert signed_in(new).get("/admin/")["Location"].startswith(CODE)


def test_changes_need_a_code_and_a_required_role_cannot_turn_it_off(app, clock):
    (browser := signed_in()).post(CODE, {"code": app_code(app.key)})
    browser.post("/admin/two-factor/", {"code": "wrong", "turn_off": ""})
    clock.shift(2)
    fresh = recovery_codes(browser.post("/admin/two-factor/", {"code": app.recovery[0], "renew": ""}))
    assert not passes(app.recovery[1])
    clock.shift(2)
    for roles, left in (([Group.objects.get(name="Administrator").pk], 1), ([], 0)):
        browser.post("/admin/two-factor/roles/", {"roles": roles})
        browser.post("/admin/two-factor/", {"code": fresh[0], "turn_off": ""})
        assert Authenticator.objects.count() == left
    assert {"is required", "is no longer required", "was turned on", "was turned off"} <= {
        said.removeprefix("Two-factor sign-in ") for _by, said in trail()
    }


def test_a_superuser_must_enrol_once_any_role_must(portal):
    portal.user.groups.clear(), User.objects.update(is_superuser=True)
    codes.require_of(Group.objects.filter(name="Viewer"), "test")
    assert portal.browser.get("/admin/")["Location"].startswith(SET_UP)
    assert len(enrol(portal.browser).recovery) == 10 and portal.browser.get("/admin/").status_code == 200


@pytest.mark.parametrize("by", ["administrator1", "command line"])
def test_someone_else_can_reset_it(portal, app, by):
    (own := signed_in()).post(CODE, {"code": app_code(app.key)})
    own.post(button := f"/admin/auth/user/{portal.user.pk}/reset-two-factor/")
    assert Authenticator.objects.exists()
    if by == "command line":
        with pytest.raises(CommandError, match="no user called"):
            call_command("reset_two_factor", "nobody")
        call_command("reset_two_factor", "admin")
    else:
        portal.colleague("Administrator").browser.post(button)
    assert signed_in().get("/admin/").status_code == 200 and trail()[-1] == (by, "Two-factor sign-in was reset")


def test_keys_are_sealed_checked_and_resealed(app, settings, monkeypatch):
    stored = str(list(Authenticator.objects.values())).replace("-", "")
    assert not any(
        secret.replace("-", "") in stored for secret in [b32decode(app.key.replace(" ", "")).hex(), *app.recovery]
    )
    old, new = settings.CREDENTIALS_KEYS, Fernet.generate_key().decode()
    settings.CREDENTIALS_KEYS = [new]
    assert [error.id for error in system_checks.stored_secrets()] == ["smsportal.E005"]
    settings.CREDENTIALS_KEYS = [new, *old]
    monkeypatch.setenv("SMSPORTAL_CREDENTIALS_KEYS", "given")
    call_command("rotate_key")
    settings.CREDENTIALS_KEYS = [new]
    assert passes(app_code(app.key))


def test_it_costs_a_page_one_query(app):
    (browser := signed_in()).post(CODE, {"code": app_code(app.key)})
    with CaptureQueriesContext(connection) as queries:
        assert browser.get("/admin/").status_code == 200
    assert sum('"smsportal_' in query["sql"] for query in queries) == 1
