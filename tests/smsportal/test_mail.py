"""Invitations, forgotten passwords and notices, through a real SMTP server."""

import re
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

import pytest
import time_machine
from django.contrib.auth.models import Group, User
from django.db import connection
from django.test import Client
from django.utils import timezone

from campaigns import jobs
from campaigns.models import AuditEntry
from providers.models import Account, Service
from smsportal import system_checks
from smsportal.mail import notices
from smsportal.models import Mail
from tests.harness.mailbox import Mailbox

PASSWORD = "new-sample-password"


@pytest.fixture
def mailbox(portal, settings):
    with Mailbox() as server:
        settings.MAIL_ON, settings.DEFAULT_FROM_EMAIL = True, "SMS Portal <sms@example.com>"
        settings.EMAIL_BACKEND = "django.core.mail.backends.smtp.EmailBackend"
        settings.EMAIL_HOST, settings.EMAIL_PORT = "127.0.0.1", server.port
        yield server


def arrived(mailbox, minutes=0):
    """Runs the job twice, that much later, and returns the new mail."""
    before = len(mailbox.mails)
    with time_machine.travel(timezone.now() + timedelta(minutes=minutes)):
        jobs.run("MAIL", 0)
        jobs.run("MAIL", 0)
    return mailbox.mails[before:]


def told(mailbox, minutes=0):
    return [(mail["To"].split("@")[0], mail["Subject"].strip()) for mail in arrived(mailbox, minutes)]


def reader(person, name):
    """Has an address and a password, and has chosen every notice that their page offers."""
    person.user.email = f"{name}@example.com"
    person.user.set_password("old-sample-password")
    person.user.save()
    person.browser.force_login(person.user, "django.contrib.auth.backends.ModelBackend")
    kinds = re.findall(r'name="kinds" value="(\w+)"', person.browser.get("/admin/notices/").text)
    assert person.browser.post("/admin/notices/", {"kinds": kinds}).status_code == 302
    return person


def choose_password(mail):
    browser, link = Client(), re.search(r"http://[^/]+(\S+)", mail.get_content())[1]
    if not (page := browser.get(link).headers.get("Location")):
        return False
    browser.post(page, {"new_password1": PASSWORD, "new_password2": PASSWORD})
    return browser.get("/admin/").status_code == 302  # nobody is signed in by a link


def forgot(address, **more):
    return Client().post("/admin/password/forgot/", {"email": address}, follow=True, **more)


def launch(portal, name, **service):
    portal.call("PATCH", f"/campaigns/{(key := portal.draft(portal.line('kannel', **service), 2))}", name=name)
    return portal.post(f"/campaigns/{key}/launch")["id"]


def add_user(portal, **given):
    given |= {"username": "sample", "groups": Group.objects.get(name="Viewer").pk}
    return portal.browser.post("/admin/auth/user/add/", given)


def test_mail_is_off_until_it_is_configured(portal):
    assert "Forgot" not in Client().get("/admin/login/").text
    assert forgot("sample@example.com").status_code == 404
    assert add_user(portal, email="sample@example.com").status_code == 200
    assert not Mail.objects.exists()


def test_mail_needs_a_sender(mailbox, settings):
    assert not system_checks.configuration()
    settings.DEFAULT_FROM_EMAIL = "SMS Portal"
    assert [error.id for error in system_checks.configuration()] == ["smsportal.E007"]


def test_an_invited_user_chooses_a_password_once(portal, mailbox):
    assert "An invitation needs an address" in add_user(portal).text
    assert "in both fields" in add_user(portal, email="sample@example.com", password1=PASSWORD).text
    assert add_user(portal, email="sample@example.com").status_code == 302
    assert ">Invited<" in portal.browser.get("/admin/auth/user/").text
    [first] = arrived(mailbox)
    portal.browser.post(f"/admin/auth/user/{User.objects.get(username='sample').pk}/invite/")
    [second] = arrived(mailbox)
    assert choose_password(second) and not choose_password(second) and not choose_password(first)
    assert User.objects.get(username="sample").check_password(PASSWORD)
    assert AuditEntry.objects.filter(action="password", by="sample").count() == 1


def test_a_reset_tells_nothing_and_links_to_the_public_url(portal, mailbox, settings):
    reader(portal, "admin")
    settings.PUBLIC_URL = "http://sms.example.com"
    pages = [forgot(address, HTTP_HOST="localhost") for address in ("ADMIN@example.com", "nobody@example.com")]
    assert len({re.sub(r'value="\w{64}"', "", page.text) for page in pages}) == 1
    [mail] = arrived(mailbox)
    assert "http://sms.example.com/admin/password/" in mail.get_content() and Mail.objects.get().body == ""
    with time_machine.travel(timezone.now() + timedelta(days=3, minutes=1)):
        assert not choose_password(mail)
    User.objects.update(is_active=False)
    assert not choose_password(mail)
    User.objects.update(is_active=True)
    assert choose_password(mail)


def test_resets_are_throttled_by_user_and_by_client(portal, mailbox):
    reader(portal, "admin")
    tries = [(forgot("admin@example.com").status_code, len(arrived(mailbox))) for _try in range(11)]
    assert tries == [(200, 1)] * 3 + [(200, 0)] * 7 + [(429, 0)]


def test_a_campaign_is_told_to_its_approvers_and_then_its_author(portal, mailbox):
    approver = reader(portal.colleague("Approver"), "approver")
    reader(portal, "author"), reader(portal.colleague("Marketer"), "marketer")
    name = "<b>Sale</b> =?utf-8?q?x?= {{7}}"
    key = launch(portal, name, approval_threshold=1)
    portal.settle()
    assert told(mailbox) == [("approver", f"“{name}” awaits your approval")]
    approver.post(f"/campaigns/{key}/approve")
    portal.finish(key)
    assert told(mailbox) == [("author", f"“{name}” has finished")]
    assert told(mailbox, 60 * 24 * 8) == []


def test_an_automation_is_told_to_those_who_may_approve_it(portal, mailbox):
    reader(portal, "author"), reader(portal.colleague("Approver"), "approver")
    club = portal.post("/lists", name="Club")["id"]
    given = {"service": portal.line("kannel", approval_threshold=1).service, "list": club}
    steps = [{"after_minutes": 0, "text": "Welcome"}]
    key = portal.post("/automations", name="Welcome", trigger="join", steps=steps, **given)["id"]
    portal.post(f"/automations/{key}/start")
    assert told(mailbox) == [("approver", "“Welcome” awaits your approval")]


def test_each_stop_of_a_campaign_is_told(portal, mailbox):
    reader(portal, "author")
    key = launch(portal, "Sale")
    for command, said in [("pause", "is paused"), ("resume", ""), ("pause", "is paused"), ("cancel", "was cancelled")]:
        portal.post(f"/campaigns/{key}/{command}")
        assert told(mailbox) == [("author", f"“Sale” {said}")] * bool(said)


def test_a_halt_is_told_once_through_failed_retries_and_an_outage_of_mail(portal, mailbox):
    reader(portal, "admin"), reader(portal.colleague("Marketer"), "marketer")
    portal.line("kannel")
    mailbox.__exit__()
    for halted in (True, False, True, False):
        Account.objects.update(name="Main\r\nBcc: x@example.com", halted=halted, trouble="Sale for +358401000001")
        assert told(mailbox) == []
    assert told(mailbox, 1) == [] and "Mail is waiting" in portal.browser.get("/admin/").text
    assert told(mailbox, 1.9) == []
    assert not jobs.failing().exists()
    mailbox.__enter__()
    assert told(mailbox, 2.2) == [("admin", f"“Main Bcc: x@example.com” has {it}") for it in ("halted", "recovered")]
    assert not any(mail["Bcc"] or "Sale" in mail.get_content() for mail in mailbox.mails)


def test_low_credit_and_budget_are_told_once_each_time(portal, mailbox):
    reader(portal, "admin")
    line = portal.line("kannel", price="1", monthly_limit="10")
    Account.objects.update(name="Main"), Service.objects.update(name="Shop")
    for credit, mails in [(5, 1), (4, 0), (500, 0), (5, 1)]:
        Account.objects.update(credit=credit)
        assert told(mailbox) == [("admin", "The credit of “Main” is low")] * mails
    portal.finish(portal.launch(line, 9))
    assert told(mailbox).count(("admin", "“Shop” has nearly spent its monthly limit")) == 1


def test_replies_come_as_an_hourly_count_without_numbers_or_texts(portal, mailbox):
    portal.text(line := portal.line("kannel"), "From before")
    reader(portal, "admin")
    portal.text(line, "Secret one")
    assert told(mailbox) == [("admin", "1 new reply waits in the inbox")]
    portal.text(line, "Secret two"), portal.text(line, "Secret three")
    assert told(mailbox, 59) == []
    assert told(mailbox, 61) == [("admin", "2 new replies wait in the inbox")]
    assert not any(text in mail.get_content() for mail in mailbox.mails for text in ("Secret", line.phone[3:]))


def test_a_refusal_holds_up_nobody_else_and_a_lost_role_drops_what_waits(portal, mailbox):
    people = {name: reader(portal.colleague("Administrator"), name) for name in ("gone", "busy", "demoted", "fine")}
    mailbox.refusals = {"gone@example.com": "550 5.1.1 No such user", "busy@example.com": "451 Later"}
    portal.line("kannel"), Account.objects.update(halted=True)
    notices.queue(timezone.now())
    people["demoted"].user.groups.set(Group.objects.filter(name="Viewer"))
    assert [name for name, _subject in told(mailbox) + told(mailbox)] == ["fine"]
    mailbox.refusals = {}
    assert [name for name, _subject in told(mailbox, 1)] == ["busy"]
    assert "No such user" in portal.browser.get(f"/admin/auth/user/{people['gone'].user.pk}/change/").text


def test_two_workers_that_look_at_once_tell_once(portal, mailbox):
    def look(_worker):
        try:
            notices.queue(timezone.now())
        finally:
            connection.close()

    reader(portal, "admin")
    portal.text(portal.line("kannel"), "Hello"), Account.objects.update(halted=True)
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(look, range(2)))
    assert len(arrived(mailbox)) == 2  # the halt and the digest
