import io
from datetime import timedelta

import openpyxl
import pytest
import time_machine
from django.apps import apps
from django.core.management import CommandError, call_command

from campaigns.contacts import importing, lists
from campaigns.models import ConsentEvent, Contact, ContactList, Import, Message
from tests.campaigns.contacts.test_files import xlsx
from tests.harness.client import numbers

AWKWARD = {
    "note": '=HYPERLINK("http://a.example")',
    "sum": "-5",
    "zip": "00100",
    "quoted": "'+1",
    "long": 'a,"b"\nc',
    "at": "@я",
}


def members(portal, list_id):
    return {contact["phone"]: contact["fields"] for contact in portal.all(f"/lists/{list_id}/contacts")}


def tally(job):
    return [job[name] for name in ("added", "updated", "duplicates", "rejected")]


@pytest.mark.parametrize(("chunk", "window"), [(2, 6), (2, 100), (100, 100)])
def test_the_counts_add_up(portal, monkeypatch, chunk, window):
    monkeypatch.setattr(importing, "CHUNK", chunk)
    monkeypatch.setattr(importing, "WINDOW", window)
    target = portal.imported("phone,name,city\n0501234567,Old,Turku")["list"]
    rows = "phone,name,city\n040 123 4567,First\n0501234567,New,\n09 1234567,Desk\nnone,X\n+358401234567,Second"
    job = portal.imported(rows, into=target)
    assert (tally(job), job["landlines"], portal.get(f"/lists/{target}")["size"]) == ([2, 1, 1, 1], 1, 3)
    assert members(portal, target) == {
        "+358501234567": {"name": "New", "city": "Turku"},
        "+358401234567": {"name": "First"},
        "+35891234567": {"name": "Desk"},
    }
    assert [(row["line"], row["cells"]) for row in portal.all(f"/imports/{job['id']}/rejected")] == [(5, ["none", "X"])]
    assert not Import.objects.get(pk=job["id"]).path.exists()


@pytest.mark.parametrize("crash", [2, 3, 4, 5])
def test_an_interrupted_import_goes_on_where_it_was(portal, monkeypatch, crash):
    monkeypatch.setattr(importing, "CHUNK", 3)
    monkeypatch.setattr(importing, "WINDOW", 18)
    merge, calls = lists.merge, []

    def crashing(*given):
        calls.append(merged := merge(*given))
        return merged if len(calls) != crash else 1 / 0

    monkeypatch.setattr(lists, "merge", crashing)
    job = portal.upload("phone\n" + "\n".join([*numbers(8), "bad", *numbers(2)]))
    with pytest.raises(ZeroDivisionError):
        portal.work()
    with time_machine.travel(timedelta(seconds=10)):
        portal.settle()
    assert tally(portal.get(f"/imports/{job['id']}")) == [8, 0, 2, 1] and ContactList.objects.get().size == 8


def test_a_fault_near_the_end_of_a_file_imports_nothing(portal, monkeypatch):
    monkeypatch.setattr(importing, "WINDOW", 150)
    job = portal.imported(
        "phone,name\n" + "".join(f"{n},x\n" for n in numbers(300)) + '0501234567,"open\n0501234568,y\n'
    )
    assert (job["state"], Contact.objects.count()) == ("failed", 0) and "line 302" in job["error"]


def test_the_command_imports_through_the_same_code(portal, tmp_path):
    (path := tmp_path / "people.xlsx").write_bytes(xlsx([["Puhelin"], [401234567], ["x"]]))
    call_command("import_contacts", path, list="Spring", region="fi", stdout=(out := io.StringIO()))
    assert out.getvalue().startswith("1 added, 0 updated, 0 duplicates, 1 rejected\nRow 3:")
    with pytest.raises(CommandError, match="No such file"):
        call_command("import_contacts", tmp_path / "missing", list="Spring", region="FI")


@pytest.mark.parametrize("kind", ["csv", "xlsx"])
def test_an_export_holds_no_formula_and_imports_back_unchanged(portal, kind):
    source = portal.imported(xlsx([["phone"], [401234567]]))["list"]
    portal.post(f"/lists/{source}/contacts", phone="+4799123456", fields=AWKWARD)
    before, file = members(portal, source), portal.request("POST", f"/lists/{source}/export?format={kind}").getvalue()
    if kind == "csv":
        assert not any(f'"{start}'.encode() in file for start in "=+-@")
    else:
        assert {
            cell.data_type for row in openpyxl.load_workbook(io.BytesIO(file)).active for cell in row if cell.value
        } == {"s"}
    lists.delete_contacts(Contact.objects.all())
    assert members(portal, portal.imported(file, region="ES")["list"]) == before
    assert before == {"+358401234567": {}, "+4799123456": AWKWARD}


def test_results_and_rejected_rows_can_be_downloaded(portal):
    job = portal.imported("phone,name\n0401234567,=1+1\nbad,=2+2")
    key = portal.launch(portal.line("steam"), {"lists": [job["list"]]}, "{{name}}")
    portal.reach(key, delivered=1)
    assert (
        b'"\'+358401234567","delivered","","\'=1+1","1"'
        in portal.request("POST", f"/campaigns/{key}/export").getvalue()
    )
    rejected = portal.browser.post(f"/admin/campaigns/import/{job['id']}/rejected/").getvalue().decode()
    assert '"3","Write one phone number, with no letters or other text.","bad","\'=2+2"' in rejected


@pytest.mark.parametrize("typed", ["040 123 4567", "+358 40-1234567", "00358401234567", "123456", "ÄIJÄ", "öhm äi"])
def test_search(portal, typed):
    portal.imported("phone,etunimi,sukunimi\n0401234567,Äijä,Öhman\n0509999999,Aino,Aalto")
    assert [contact.phone for contact in lists.search(Contact.objects.all(), typed)] == ["+358401234567"]


def test_bulk_changes_keep_the_sizes_true(portal):
    first, second = portal.audience(numbers(5)), portal.post("/lists", name="Second")["id"]
    ids = list(Contact.objects.order_by("pk").values_list("pk", flat=True))

    def act(action, chosen, **more):
        given = {"action": action, "_selected_action": chosen, "confirmed": "1", **more}
        assert portal.browser.post("/admin/campaigns/contact/", given).status_code == 302
        assert all(row.size == row.members.count() for row in ContactList.objects.all())
        return [portal.get(f"/lists/{key}")["size"] for key in (first, second)]

    assert (
        act("add_to_list", ids[:1], target=second, select_across="1")
        == act("add_to_list", ids[:2], target=second)
        == [5, 5]
    )
    assert act("remove_from_list", ids[:2], target=first) == [3, 5]
    assert act("delete_contacts", ids[1:3]) == [2, 3]
    assert portal.get(f"/lists/{second}")["fields"] == ["name"]


def test_an_opt_out_survives_reimport_and_deleting_the_contact(portal):
    line = portal.line("kannel")
    portal.audience([line.phone])
    portal.text(line, "STOP")
    portal.call("DELETE", f"/contacts/{Contact.objects.get().pk}")
    target = portal.audience([line.phone])
    assert portal.all(f"/lists/{target}/contacts")[0]["opted_out"]
    assert portal.finish(portal.launch(line, {"lists": [target]})) == {"skipped": 1}
    assert "opted out" in portal.refusal("/messages", 409, service=line.service, to=line.phone, text="x")["to"]


def test_consent_is_checked_at_the_claim_too(portal, monkeypatch):
    monkeypatch.setattr("campaigns.contacts.consent.withdraw_queued", lambda *_given: None)
    key = portal.launch(line := portal.line("steam"), 3)
    portal.post("/opt-outs", phone=line.phone)
    portal.reach(key, delivered=2, skipped=1)


def test_staff_add_opt_outs_and_only_an_administrator_with_a_reason_lifts_one(portal):
    marketer = portal.colleague("Marketer")
    assert tally(marketer.imported("0401234567\n0401234567\nx\n0501234567", into="opt-outs")) == [2, 0, 1, 1]
    assert not Contact.objects.exists()
    marketer.refusal("/opt-outs/lift", 403, phone="+358401234567", reason="Asked")
    assert "why" in portal.refusal("/opt-outs/lift", phone="+358401234567", reason=" ")["reason"]
    portal.post("/opt-outs/lift", phone="040 1234567", region="FI", reason="Signed a form")
    history = (
        ConsentEvent.objects.filter(phone="+358401234567")
        .order_by("pk")
        .values_list("opted_out", "source", "by", "note")
    )
    assert list(history) == [
        (True, "file", marketer.user.username, "contacts.csv"),
        (False, "staff", "admin", "Signed a form"),
    ]


def everything_stored():
    return str([list(model.objects.values()) for model in apps.get_models()])


def test_erasure_leaves_only_a_hash_and_the_totals(portal, settings):
    steam, front, phone = portal.line("steam"), portal.line("front"), "+358407654321"
    target = portal.imported("phone,name\n040 765 4321,Zacharias\n0501234567,Aino\n040-7654321 (old),Zacharias")["list"]
    key = portal.launch(steam, {"lists": [target]}, "Hi {{name}}")
    portal.reach(key, delivered=2)
    for said in ("I am Zacharias", "STOP"):
        portal.text(front, said, phone=phone)
    waiting = importing.receive(importing.pasted("0407654321"), ContactList.objects.get(), "FI", "admin")

    portal.post("/erasures", phone=phone)
    assert (
        "7654321" not in everything_stored()
        and "Zacharias" not in everything_stored()
        and "Aino" in everything_stored()
    )
    assert not waiting.path.exists() and portal.counts(key) == {"delivered": 2}
    assert portal.finish(portal.launch(steam, [phone])) == {"skipped": 1}
    portal.text(front, "START", phone=phone)
    assert not portal.all("/opt-outs")


def test_retention_clears_old_texts_and_numbers_and_keeps_the_totals(portal, settings):
    line = portal.line("kannel")
    key = portal.launch(line, 2, "Old offer")
    portal.reach(key, delivered=2)
    portal.text(line, "Old question")
    waiting = portal.launch(line, 1, "Future", start_at="2035-01-01T10:00")
    settings.RETENTION_DAYS = 30
    with time_machine.travel(timedelta(days=31)):
        portal.settle()
    assert list(Message.objects.filter(campaign=key).values_list("phone", "text")) == [(None, "")] * 2
    assert "Old question" not in everything_stored() and "Old+offer" not in everything_stored()
    assert portal.counts(key) == {"delivered": 2} and Message.objects.get(campaign=waiting).phone
