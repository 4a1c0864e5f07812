import csv
import io

import pytest

from campaigns.contacts import lists
from campaigns.models import Contact
from tests.campaigns.contacts.test_contacts import AWKWARD, members


def exported(portal, target, kind):
    return portal.request("POST", f"/lists/{target}/export?format={kind}")


def test_a_plain_csv_has_bare_numbers_and_no_formula(portal):
    target = portal.post("/lists", name="Sample")["id"]
    portal.post(f"/lists/{target}/contacts", phone="+4799123456", fields=AWKWARD | {"sum": "-5", "calc": "-5+A1"})
    response = exported(portal, target, "plain_csv")
    (row,) = csv.DictReader(io.StringIO(response.getvalue().decode()))
    assert 'filename="sample.csv"' in response["Content-Disposition"]
    assert [row[name] for name in ("phone", "zip", "sum", "calc")] == ["+4799123456", "00100", "-5", "'-5+A1"]
    assert row["note"].startswith("'=") and row["at"] == "'@я"


@pytest.mark.parametrize("kind", ["csv", "plain_csv"])
def test_apostrophes_of_the_users_own_survive_an_export_and_its_import(portal, kind):
    target, fields = portal.post("/lists", name="Sample")["id"], AWKWARD | {"year": "'95", "era": "'90s"}
    portal.post(f"/lists/{target}/contacts", phone="+4799123456", fields=fields)
    file = exported(portal, target, kind).getvalue()
    lists.delete_contacts(Contact.objects.all())
    assert members(portal, portal.imported(file)["list"]) == {"+4799123456": fields}


def test_an_export_marks_those_who_opted_out(portal):
    target = portal.imported("phone\n0401234567\n0501234567")["list"]
    portal.post("/opt-outs", phone="+358501234567")
    lines = exported(portal, target, "plain_csv").getvalue().decode().splitlines()
    assert lines == ["phone,opted_out", "+358401234567,no", "+358501234567,yes"]
