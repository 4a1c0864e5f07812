"""Sets things up through the public API, whether the portal runs in this process or in its own."""

import io
import itertools
from dataclasses import dataclass

from providers.sandbox.twin import Twin

MARKETS = {
    "front": ("NO", "+47412", 5),
    "ip2sms": ("UA", "+380671", 6),
    "wings": ("RU", "+79161", 6),
    "altiria": ("ES", "+34612", 6),
}
_names = itertools.count(1)


def numbers(count, gateway="", start=1):
    _region, prefix, digits = MARKETS.get(gateway, ("FI", "+358401", 6))
    return [f"{prefix}{n:0{digits}}" for n in range(start, start + count)]


@dataclass
class Line:
    """An account with one service, and the sandbox gateway at its other end."""

    gateway: str
    twin: Twin
    account: int
    service: int
    callback_url: str
    number: str = "16100"

    @property
    def phone(self):
        return numbers(1, self.gateway)[0]

    def received(self, phone=None):
        return [sms.text for sms in self.twin.ledger if phone in (None, sms.phone)]


class Client:
    """Needs `sandbox`, `request(method, path, **kwargs)` and `wait(condition)`."""

    def call(self, method, path, status=None, **body):
        response = self.request(method, path, json=body)
        assert response.status_code == status if status else response.status_code < 300, response.content
        return response.json() if response.content else None

    def get(self, path):
        return self.call("GET", path)

    def post(self, path, **body):
        return self.call("POST", path, **body)

    def refusal(self, path, status=422, method="POST", **body):
        """The causes of a refusal, by field."""
        return {cause["field"]: cause["message"] for cause in self.call(method, path, status, **body)["detail"]}

    def all(self, path):
        items = []
        while path:
            page = self.get(path)
            items, path = items + page["items"], page["next"] and page["next"].partition("/api/v1")[2]
        return items

    def line(self, gateway, settings=None, account=None, twin=None, **service):
        twin = twin or self.sandbox.twin(gateway, f"account{next(_names)}")
        given = {"name": gateway, "gateway": gateway, "settings": twin.settings() | (settings or {}), **(account or {})}
        made = self.post("/accounts", **given)
        twin.callback_url = made["callback_url"]
        service = {
            "name": gateway,
            "sender": "16100",
            "number": "16100",
            "region": MARKETS.get(gateway, ["FI"])[0],
        } | service
        return Line(
            gateway, twin, made["id"], self.post("/services", account=made["id"], **service)["id"], twin.callback_url
        )

    def upload(self, content, into=None, region="FI", name="contacts.csv", **choices):
        into = into or self.post("/lists", name=f"List {next(_names)}")["id"]
        file = io.BytesIO(content.encode() if isinstance(content, str) else content)
        file.name = name
        path = "/opt-outs/imports" if into == "opt-outs" else f"/lists/{into}/imports"
        response = self.request("POST", path, form={"region": region, **choices}, file=file)
        assert response.status_code == 201, response.content
        return response.json()

    def imported(self, content, **how):
        job = self.upload(content, **how)
        return self.wait(lambda: (now := self.get(f"/imports/{job['id']}"))["state"] != "running" and now)

    def audience(self, phones):
        job = self.imported("phone,name\n" + "".join(f"{phone},N{phone[-7:]}\n" for phone in phones))
        assert job["added"] == len(phones), job
        return job["list"]

    def draft(self, line, audience, text="Sale today", **more):
        """`audience` is a number of people, their phones, or {"lists": [...]}."""
        phones = numbers(audience, line.gateway) if isinstance(audience, int) else audience
        lists = audience if isinstance(audience, dict) else {"lists": [self.audience(phones)]}
        return self.post(
            "/campaigns", name=f"Campaign {next(_names)}", service=line.service, text=text, **lists, **more
        )["id"]

    def launch(self, line, audience, text="Sale today", **more):
        return self.post(f"/campaigns/{self.draft(line, audience, text, **more)}/launch")["id"]

    def campaign(self, key):
        return self.get(f"/campaigns/{key}")

    def counts(self, key):
        return {state: number for state, number in self.campaign(key)["counts"].items() if number}

    def reach(self, key, seconds=30, **counts):
        self.wait(lambda: self.counts(key) == counts, seconds, lambda: self.campaign(key))

    def finish(self, key, seconds=30):
        self.wait(lambda: self.campaign(key)["state"] == "finished", seconds, lambda: self.campaign(key))
        return self.counts(key)

    def send(self, line, text="Hello", to=None, **more):
        return self.post("/messages", service=line.service, to=to or line.phone, text=text, **more)["id"]

    def message(self, key, state=None):
        """Waits for the state, if one is given."""
        path = f"/messages/{key}"
        return self.wait(
            lambda: (now := self.get(path))["state"] == (state or now["state"]) and now, 30, lambda: self.get(path)
        )
