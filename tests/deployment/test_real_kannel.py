"""Debian's own bearerbox, smsbox and fakesmsc, configured with the text that the account's page shows."""

import html
import re
import subprocess
from types import SimpleNamespace
from urllib.parse import unquote_to_bytes

import pytest

from tests.conftest import need
from tests.harness.kannel import kannel
from tests.harness.running import started
from tests.harness.waiting import free_port, until

pytestmark = pytest.mark.once
ANNA, BEN = "+358401000001", "+358401000002"


class Phones:
    """What fakesmsc prints, put together as phones would."""

    def __init__(self, process, log):
        self.process, self.log = process, log

    def text(self, phone, text):
        wide = "".join(f"%{byte:02X}" for byte in text.encode("utf-16-be"))
        body = f"text {text}" if text.isascii() else f"ucs2 {wide}"
        self.process.stdin.write(f"{phone} 16100 {body}\n".encode())
        self.process.stdin.flush()

    def parts(self, phone):
        return re.findall(rf"Got message \d+: <16100 \{phone} (.*)>$", self.log.read_text(), re.MULTILINE)


@pytest.fixture
def real(portal, tmp_path, stack):
    need("bearerbox", "kannel")
    fakesmsc, sendsms, smsc = need("fakesmsc", "kannel-extras"), free_port(), free_port()
    settings = {"url": f"http://127.0.0.1:{sendsms}/cgi-bin/sendsms", "login": "portal", "password": "s3cret&+"}
    line = portal.line("kannel", settings)
    page = portal.browser.get(f"/admin/providers/account/{line.account}/change/").text
    shown = html.unescape(re.search(r'id="configuration"[^>]*>(.*?)</code>', page, re.DOTALL)[1])
    link = f"group = smsc\nsmsc = fake\nsmsc-id = fake\nport = {smsc}\nconnect-allow-ip = 127.0.0.1"
    stack.enter_context(kannel(tmp_path, link, shown.replace("YOUR-PASSWORD", settings["password"]), sendsms))
    command, log = [fakesmsc, "-H", "127.0.0.1", "-r", str(smsc)], tmp_path / "phones"
    phones = Phones(stack.enter_context(started(command, log, stdin=subprocess.PIPE)), log)
    until(lambda: "interactive" in log.read_text().lower(), what=log.read_text)
    return SimpleNamespace(line=line, phones=phones)


def joined(parts, charset):
    payloads = (re.sub(r"^(udh \S+ )?(data|ucs-2) ", "", part).replace("+", " ") for part in parts)
    return b"".join(map(unquote_to_bytes, payloads)).decode(charset)


def test_texts_arrive_intact_and_reports_move_the_counters(portal, real):
    def arrived(text):
        before = len(real.phones.parts(ANNA))
        segments = portal.message(portal.send(real.line, text, ANNA), "delivered")["segments"]
        portal.wait(lambda: len(real.phones.parts(ANNA)) >= before + segments, what=real.phones.log.read_text)
        assert len(parts := real.phones.parts(ANNA)[before:]) == segments  # noqa: RUF018
        return parts

    assert arrived("Hyvää päivää: 5 € & 100%") == ["text Hyvää päivää: 5 € & 100%"]
    assert joined(arrived("Привіт 🎁"), "utf-16-be") == "Привіт 🎁"
    for text, charset in (("Säästä 5 € + enemmän. " * 16 + "Loppu", "utf-8"), ("Знижка 🎁 " * 20 + "!", "utf-16-be")):
        parts = arrived(text)
        assert len(parts) > 2
        assert joined(parts, charset) == text
    portal.reach(portal.launch(real.line, 20), delivered=20)


def test_a_keyword_gets_one_reply_and_stop_works(portal, real):
    portal.post("/keywords", service=real.line.service, word="ЧАСЫ", aliases="HOURS", reply="Open 9-20")
    for phone, text in ((ANNA, "hours?"), (BEN, "Часы")):
        real.phones.text(phone, text)
        portal.wait(lambda phone=phone: real.phones.parts(phone), what=real.phones.log.read_text)
    real.phones.text(ANNA, "STOP")
    portal.wait(lambda: len(real.phones.parts(ANNA)) == 2)
    portal.reach(portal.launch(real.line, [ANNA, BEN]), delivered=1, skipped=1)
    portal.wait(lambda: len(real.phones.parts(BEN)) == 2)
    assert [item["text"] for item in portal.all("/inbound")] == ["hours?", "Часы", "STOP"]
    assert real.phones.parts(BEN) == ["text Open 9-20", "text Sale today"]
    assert [part[:25] for part in real.phones.parts(ANNA)] == ["text Open 9-20", "text You will get no more"]
