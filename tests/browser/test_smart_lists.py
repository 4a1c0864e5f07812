import pytest
from playwright.sync_api import expect

from tests.browser.conftest import look, menu, press, shows
from tests.harness.client import numbers

pytestmark = pytest.mark.once


def test_from_a_filter_to_a_smart_list_and_acting_on_all_of_it(serve, visit):
    portal = serve()
    rows = (
        f"{phone},Sample {n},{'Oslo' if n % 2 else 'Bergen'},3/4/{1970 + n % 30}"
        for n, phone in enumerate(numbers(120))
    )
    customers, other = (portal.post("/lists", name=name)["id"] for name in ("Sample customers", "Sample other"))
    portal.imported("phone,name,city,born\n" + "\n".join(rows) + "\n09 1234567,Sample office,Oslo,", into=customers)
    page = visit(portal)
    menu(page, "Lists")
    press(page, "Sample customers")
    shows(page, "121 contacts", "#filter-words")
    look(page, "list-people")

    page.click(".sp-filter summary")
    press(page, "Add a condition")
    page.keyboard.type("city")
    page.fill("[name=condition_value]", "oslo")
    press(page, "Kind of number")
    press(page, "Show those who match")
    shows(page, "Everyone in “Sample customers” where city is “oslo” and the number is not a landline", "#filter-words")
    shows(page, "60 contacts", "#filter-words")
    look(page, "contacts-filtered")
    press(page, "Next page")
    expect(page.locator("[name=_selected_action]")).to_have_count(10)

    press(page, "Save as a smart list")
    page.fill("#id_name", "Sample Oslo")
    press(page, "Add a condition")
    page.keyboard.type("born")
    page.locator("[name=condition_test]").last.select_option("before")
    page.locator("[name=condition_value]").last.fill("1980-01-01")
    shows(page, "3 April 1971 (Finland)", "#who")
    look(page, "smart-list")
    press(page, "Save the smart list")
    shows(page, "20 contacts", "#filter-words")

    page.select_option("[name=action]", "add_to_list")
    page.select_option("[name=select_across]", label="Everyone who matches")
    page.click("[name=index]")
    shows(page, "20 contacts")
    page.select_option("#id_target", label="Sample other")
    look(page, "act-on-all")
    press(page, "Add to a list")
    shows(page, "Added to the list: 20.")
    assert portal.get(f"/lists/{other}")["size"] == 20
    page.set_viewport_size({"width": 390, "height": 860})
    look(page, "smart-list-people-narrow")
    page.set_viewport_size({"width": 1360, "height": 860})

    menu(page, "Lists")
    expect(page.get_by_role("row").filter(has_text="Sample Oslo")).to_contain_text("20")
    look(page, "lists")
    menu(page, "Contacts")
    press(page, "Failing numbers")
    page.check("#id_enabled")
    press(page, "Save the rule")
    shows(page, "Numbers that failed in 3 campaigns in a row are set aside.")
    look(page, "failing-numbers")
    press(page, "See these numbers")
    shows(page, "Nobody matches.")
