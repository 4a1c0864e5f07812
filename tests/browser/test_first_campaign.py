import pytest
from playwright.sync_api import expect

from tests.browser.conftest import counter, look, menu, press, shows

pytestmark = pytest.mark.once
FILE = "Navn;Mobil;By\r\nSample Åse;412 00 001;Tromsø\r\nSample Two;+47 41200002;Oslo\r\n"
FILE += "Sample Three;41200003;Bodø\r\nSample Again;004741200001;Oslo\r\nSample Cut;4.7412E+09;Oslo\r\n"
FIRST = "+4741200001"


def test_from_an_empty_install_to_delivered_messages_and_an_answered_keyword(serve, visit, sandbox):
    portal, twin = serve(), sandbox.twin("front")
    page = visit(portal)
    look(page, "first-steps")

    press(page, "Add your gateway account")
    look(page, "choose-gateway")
    page.click("a.sp-card:has-text('Front')")
    for name, value in (twin.settings() | {"name": "Sample Front"}).items():
        page.fill(f"#id_{name}", value)
    assert not page.locator("#id_login").count()
    look(page, "add-account")
    page.get_by_role("button", name="Save", exact=True).click()
    press(page, "Copy")
    shows(page, "Copied")
    twin.callback_url = page.evaluate("navigator.clipboard.readText()")
    assert twin.callback_url.startswith(f"{portal.url}/callback/")
    assert twin.password not in page.content() + str(portal.query("SELECT * FROM providers_account"))
    look(page, "account")
    press(page, "Add a service")
    for name, value in {"name": "Sample shop", "sender": "2401", "number": "2401", "price": "0.05"}.items():
        page.fill(f"#id_{name}", value)
    page.select_option("#id_region", "NO")
    look(page, "add-service")
    page.get_by_role("button", name="Save", exact=True).click()

    menu(page, "Users")
    press(page, "Add user")
    for name, value in {"username": "marketer", "password1": "sample-pass-77", "password2": "sample-pass-77"}.items():
        page.fill(f"#id_{name}", value)
    page.get_by_label("Marketer").check()
    look(page, "add-user")
    page.get_by_role("button", name="Save", exact=True).click()
    page = visit(portal, "marketer", "sample-pass-77")
    expect(page.locator("#nav-sidebar-apps")).not_to_contain_text("Accounts")

    press(page, "Import contacts into a list")
    page.set_input_files("#id_file", {"name": "kunder.csv", "mimeType": "text/csv", "buffer": FILE.encode("cp1252")})
    page.fill("#id_new_list", "Sample customers")
    look(page, "upload")
    press(page, "Preview")
    shows(page, "Tromsø", "#rows")
    page.fill("[name=field_0]", "name")
    page.fill("[name=field_2]", "city")
    look(page, "import-preview")
    press(page, "Import into Sample customers")
    shows(page, "Done: 5 rows were read.")
    assert [page.inner_text(f"#{name} b") for name in ("added", "duplicates", "rejected")] == ["3", "1", "1"]
    look(page, "import-result")
    with page.expect_download() as download:
        press(page, "Download all rejected rows")
    assert "cut the digits" in download.value.path().read_text()

    press(page, "Write a campaign")
    page.fill("#id_name", "Sample opening")
    page.fill("#id_text", "a" * 159 + "€")
    shows(page, "GSM-7 160 characters · 2 segments · 145 left in this one", "#counter")
    page.fill("#id_text", "Hei 🎁")
    shows(page, "UCS-2", "#counter")
    page.fill("#id_text", "Hei ")
    shows(page, "4 characters", "#counter")
    page.click("#insert-name")
    page.keyboard.type("!\nVi åpner i {{city}}.")
    shows(page, "Vi åpner i Tromsø.", "#preview")
    shows(page, "34 characters", "#counter")
    press(page, "Review before sending")
    shows(page, "Send to 3 people from 2401? Segments in all: 3.", "#confirmation")
    twin.report_delay = 3
    page.dblclick("#launch")
    counter(page, "delivered", 0)
    page.evaluate("window.notReloaded = true")
    counter(page, "delivered", 3)
    assert page.evaluate("window.notReloaded")
    assert len(twin.ledger) == 3
    assert [sms.text for sms in twin.ledger if sms.phone == FIRST] == ["Hei Sample Åse!\nVi åpner i Tromsø."]
    campaign, twin.report_delay = page.url, 0
    page.click("#count-delivered")
    press(page, FIRST)
    expect(page.locator("#history .sp-badge")).to_have_text(["Queued", "Sending", "Sent", "Delivered"])

    menu(page, "Messages")
    press(page, "Send one message")
    page.fill("#id_to", "412 00 009")
    page.fill("#id_text", "Bare til deg")
    look(page, "send-one")
    page.get_by_role("button", name="Send", exact=True).dblclick()
    shows(page, "Delivered", "#history")

    menu(page, "Keywords")
    press(page, "Add keyword")
    page.select_option("#id_service", label="Sample shop")
    page.fill("#id_word", "TIDER")
    page.fill("#id_reply", "Vi har åpent 9-20.")
    shows(page, "1 segment", "#counter")
    look(page, "add-keyword")
    page.get_by_role("button", name="Save", exact=True).click()
    page.fill("#try_text", "tider?")
    shows(page, "Vi har åpent 9-20.", "#tried")
    look(page, "keywords")
    twin.text(FIRST, "2401", "Tider")
    portal.wait(lambda: twin.ledger[-1].text == "Vi har åpent 9-20.")
    twin.text(FIRST, "2401", " stop. ")

    page.goto(campaign)
    shows(page, "1", "#opt-outs b")
    press(page, "Copy this campaign")
    page.fill("#id_text", "Samme tekst til alle")
    press(page, "Review before sending")
    shows(page, "Opted out", "#left-out")
    page.click("#launch")
    counter(page, "delivered", 2)
    counter(page, "skipped", 1)
    assert sorted(sms.phone for sms in twin.ledger if sms.text.startswith("Samme")) == ["+4741200002", "+4741200003"]
    assert [sms.text for sms in twin.ledger].count("Bare til deg") == 1
