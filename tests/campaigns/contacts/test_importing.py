"""What an import does to lists, fields and opt-outs, from the API, the pages and the command."""

import io
from datetime import timedelta

import pytest
import time_machine
from django.core.files.uploadedfile import SimpleUploadedFile
from django.core.management import CommandError, call_command

from campaigns.contacts import importing, lists
from campaigns.models import ContactList, Import, RejectedRow
from tests.campaigns.contacts import test_kinds
from tests.campaigns.contacts.test_contacts import everything_stored, members, tally
from tests.harness.client import numbers

A, B, C = numbers(3)
UPLOAD = "/admin/campaigns/import/new/"
RELEASE_1_LAYOUT = ("encoding", "delimiter", "sheet", "heading_line", "phone_column", "heading", "fields")


def previewed(portal, content, **given):
    file = SimpleUploadedFile("people.csv", content.encode())
    return portal.browser.post(UPLOAD, {"file": file, "region": "FI", **given}).url


@pytest.mark.parametrize("record", [False, True])
def test_those_who_said_no_leave_the_list_and_are_opted_out_on_request(portal, record):
    target, other = portal.audience([A, B]), portal.audience([B])
    job = portal.imported(f"phone,SMS consent\n{A},yes\n{B},no\n{C},no", into=target, record_opt_outs=record)
    assert (tally(job), job["declined"], job["removed"]) == ([0, 1, 0, 2], 2, 1)
    assert (list(members(portal, target)), list(members(portal, other))) == ([A], [B])
    assert portal.get(f"/lists/{target}")["size"] == 1
    assert {row["phone"] for row in portal.all("/opt-outs")} == ({B, C} if record else set())


@pytest.mark.parametrize("window", [3, 100])
def test_a_no_outweighs_a_yes_wherever_it_stands(portal, monkeypatch, window):
    monkeypatch.setattr(importing, "WINDOW", window)
    job = portal.imported(f"phone,consent\n{A},no\n{B},yes\n{C},yes\n{A},yes\n{B},no")
    assert list(members(portal, job["list"])) == [C] and sum(tally(job)) == 5


@pytest.mark.parametrize("kind", ["xlsx", "csv", "plain_csv"])
def test_an_exports_opt_outs_are_honoured(portal, kind):
    source = portal.audience([A, B])
    portal.post("/opt-outs", phone=B)
    job = portal.imported(portal.request("POST", f"/lists/{source}/export?format={kind}").getvalue())
    assert members(portal, job["list"]) == {A: {"name": f"N{A[-7:]}"}} and job["declined"] == 1


def test_a_file_of_opt_outs_opts_out_those_who_said_no_too(portal):
    assert tally(portal.imported(f"phone,Blacklisted\n{A},yes", into="opt-outs")) == [1, 0, 0, 0]


def test_an_empty_cell_clears_its_field_on_request(portal):
    target = portal.imported(f"phone,city,code\n{A},Oulu,OLD10")["list"]
    portal.imported(f"phone,code\n{A},", into=target)
    assert members(portal, target) == {A: {"city": "Oulu", "code": "OLD10"}}
    portal.imported(f"phone,code\n{A},", into=target, clear_empty=True)
    assert members(portal, target) == {A: {"city": "Oulu"}}


def test_corrected_rejected_rows_import_without_our_columns(portal):
    job = portal.imported(f"name,phone\nAino,{A}\nEino,mistake")
    file = portal.browser.post(f"/admin/campaigns/import/{job['id']}/rejected/").getvalue()
    assert members(portal, portal.imported(file.replace(b"mistake", B.encode()))["list"]) == {B: {"name": "Eino"}}


def test_erasure_reaches_hidden_rows_and_those_who_said_no(portal):
    assert portal.imported(test_kinds.xlsx())["hidden"] == 1
    portal.imported("phone,name,consent\n٠٥٠١٢٣٤٥٦٧,Eino,no")
    portal.post("/erasures", phone="+358501234567")
    assert "Eino" not in everything_stored() and "501234567" not in everything_stored()


def test_a_new_list_is_made_once_and_only_when_its_import_starts(portal):
    abandoned, used = (previewed(portal, f"phone\n{A}") for _twice in range(2))
    portal.browser.post(abandoned, {"discard": ""})
    assert not ContactList.objects.exists() and Import.objects.count() == 1
    stale = Import.objects.get()
    portal.browser.post(used, {"start": ""})
    importing.start(stale, importing.Layout())
    portal.settle()
    assert list(ContactList.objects.values_list("name", "size")) == [("people", 1)] and not portal.all("/opt-outs")


def test_the_country_of_the_last_import_is_offered_next_time(portal):
    portal.browser.post(previewed(portal, "phone\n99123456"), {"region": "NO"})
    assert portal.browser.get(UPLOAD).context["form"]["region"].value() == "NO"


def test_the_forecast_is_what_then_happens(portal):
    target = portal.audience([A, B])
    url = previewed(portal, f"phone,consent\n{A},yes\n{B},no\n{C},yes\n{C},yes\nnone,yes", list=target)
    forecast = portal.browser.get(url).context["forecast"]
    portal.browser.post(url, {"start": ""})
    portal.settle()
    job, names = Import.objects.latest("pk"), ("added", "updated", "duplicates", "rejected", "declined", "removed")
    assert [getattr(forecast, n) for n in names] == [getattr(job, n) for n in names] == [1, 1, 1, 2, 1, 1]


def test_a_large_files_forecast_says_that_it_is_a_sample(portal, monkeypatch):
    monkeypatch.setattr("campaigns.contacts.files.layout.SAMPLE_ROWS", 5)
    assert "for the first 5 rows" in portal.browser.get(previewed(portal, "\n".join(numbers(6)))).text


def test_choices_about_columns_go_when_the_columns_change(portal):
    url = previewed(portal, f"name,city,phone\nAino,Oulu,{A}")
    table = portal.browser.get(url).context["form"].table
    page = portal.browser.post(url, {"table": table, "delimiter": ";", "phone_column": "3"})
    assert "error" not in page.context


def test_the_command_takes_the_same_choices(portal, tmp_path):
    (path := tmp_path / "people.csv").write_text("a,b,c\n40612345,NO,0\n99123456,NO,1")
    with pytest.raises(CommandError, match="no column “z”"):
        call_command("import_contacts", path, list="Spring", region="FI", country_column="z")
    assert not ContactList.objects.exists()
    choices = "--phone-column a --country-column b --consent-column c --yes-means refused --record-opt-outs"
    call_command("import_contacts", path, *choices.split(), list="Spring", region="FI", stdout=(out := io.StringIO()))
    assert list(members(portal, ContactList.objects.get().pk)) == ["+4740612345"] and "1 of the" in out.getvalue()
    assert [row["phone"] for row in portal.all("/opt-outs")] == ["+4799123456"]


def test_an_import_that_release_1_left_half_done_is_finished(portal, monkeypatch):
    monkeypatch.setattr(importing, "CHUNK", 3)
    merge, calls = lists.merge, iter([1, 0])
    with monkeypatch.context() as crashing:
        crashing.setattr(lists, "merge", lambda *given: 1 / next(calls) and merge(*given))
        key = portal.upload("phone\n" + "\n".join(["bad", *numbers(8), A]))["id"]
        with pytest.raises(ZeroDivisionError):
            portal.work()
    job = Import.objects.get()
    Import.objects.update(layout={name: job.layout[name] for name in RELEASE_1_LAYOUT})
    monkeypatch.setattr(importing, "CHUNK", 5)  # as when the two releases accept different rows
    with time_machine.travel(timedelta(seconds=10)):
        portal.settle()
    assert job.last_step == 1 and tally(portal.get(f"/imports/{key}")) == [8, 0, 1, 1]
    assert RejectedRow.objects.count() == 1
