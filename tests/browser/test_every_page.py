import pytest
from playwright.sync_api import expect

from tests.browser.conftest import confirm, look, press, shows

pytestmark = pytest.mark.once
HOSTILE = "<img src=x onerror=console.error(1)>{{7*7}}"


def test_contacts_in_bulk_hostile_text_erasure_and_the_api_reference(serve, visit):
    portal = serve()
    line = portal.line("kannel")
    other, page = portal.post("/lists", name="Sample other")["id"], visit(portal)
    page.goto("/admin/campaigns/import/new/")
    page.fill("#id_pasted", f"phone\tname\n040 100 0001\t{HOSTILE}\n040 100 0002\tSample")
    page.fill("#id_new_list", HOSTILE)
    press(page, "Preview")
    shows(page, HOSTILE, "#rows")
    press(page, "Import into")
    press(page, "Open the list")
    shows(page, HOSTILE, "#result_list")
    page.check("#action-toggle")
    page.select_option("[name=action]", "add_to_list")
    look(page, "bulk")
    page.click("[name=index]")
    page.select_option("#id_target", label="Sample other")
    press(page, "Add to a list")
    shows(page, "Added to the list: 2.")

    line.twin.text("+358401000001", line.number, HOSTILE)
    press(page, "+358401000001")
    shows(page, HOSTILE, ".sp-thread")
    confirm(page, "Opt out")
    shows(page, "Staff (admin)", "#consent")
    confirm(page, "Erase this person")
    expect(page.locator("body")).not_to_contain_text("+358401000001")
    assert portal.get(f"/lists/{other}")["size"] == 1

    page.goto("/admin/campaigns/apitoken/new/")
    page.select_option("#id_user", label="admin")
    press(page, "Create")
    portal.token = page.inner_text("#token")
    assert [row["phone"] for row in portal.all("/opt-outs")] == [None]
    look(page, "token")
    press(page, "API reference")
    shows(page, "/campaigns/{id}/launch")
    look(page, "api-reference")
