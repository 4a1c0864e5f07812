from urllib.parse import parse_qs

import pytest

from providers import gateways
from providers.gateways.content import Options
from providers.gateways.contract import Batch, Outgoing
from providers.gateways.events import Callback
from providers.gateways.wire import Wire

CALLBACK = "https://portal.example/callback/" + "ab" * 20
CREDENTIALS = {"login": "user", "password": "pw", "service_id": "1234", "account_sid": "AC1", "auth_token": "pw"}


def make(name, **settings):
    return gateways.registry()[name](CREDENTIALS | settings, CALLBACK)


def batch(phones, text="Hi", sender="Shop", repeat=False, ids=None, **options):
    texts = [text] * len(phones) if isinstance(text, str) else text
    messages = [Outgoing(*parts) for parts in zip(phones, texts, ids or [""] * len(phones), strict=True)]
    return Batch(77, sender, messages, Options(**options), "Spring", repeat)


def get(query):
    return Callback("GET", f"{CALLBACK}?{query}", query.encode())


def post(body, headers=None):
    return Callback("POST", CALLBACK, b"", body.encode() if isinstance(body, str) else body, headers or {})


def fields(raw, charset="utf-8"):
    found = parse_qs(raw if isinstance(raw, str) else raw.decode(), encoding=charset, errors="strict")
    return {name: values[0] if len(values) == 1 else values for name, values in found.items()}


def outcomes(submitted):
    return [
        (result.outcome, result.gateway_id) if result.gateway_id else result.outcome for result in submitted.results
    ]


def blocked(gateway, text="Hi", phone="", **options):
    return " ".join(problem.message for problem in gateway.problems(text, Options(**options), phone) if problem.blocks)


def warned(gateway, text="Hi", **options):
    return " ".join(problem.message for problem in gateway.problems(text, Options(**options)) if not problem.blocks)


@pytest.fixture
def submit(scripted):
    """Sends a batch to a server that gives this reply. Returns what the gateway module made of it."""

    def send(name, messages, reply, status=200, **settings):
        scripted.replies = [(status, reply)]
        return make(name, url=scripted.url, **settings).submit(messages, Wire())

    return send
