"""No input gives a 500."""

import json

import pytest
import schemathesis
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from smsportal.api import api
from tests.harness.client import numbers

ODD = [
    None,
    "",
    " ",
    "\0",
    "\ud800",
    "{{",
    "x" * 6000,
    -1,
    0,
    2**63,
    10**30,
    1e308,
    0.5,
    True,
    [],
    [None],
    [2**70],
    {},
    {"": ""},
]
ODD += ["9999-12-31T23:59:59-23:00", "0001-01-01T00:00+23:00", "1e999999", "NaN", "http://[", "+", "²"]


@pytest.fixture
def bodies(portal):
    """A valid request for each route that takes one, so that a changed field gets past the others' checks."""
    line, target = portal.line("wings", price="0.1"), portal.audience(numbers(2, "wings"))
    portal.text(line, "hello")
    portal.sandbox.go_down()
    service, phone = {"service": line.service}, {"phone": line.phone, "region": "RU"}
    keyword = portal.post("/keywords", word="A", reply="b", **service)["id"]
    return {
        "POST /accounts": {"name": "a", "gateway": "wings", "settings": line.twin.settings()},
        f"PATCH /accounts/{line.account}": {"settings": {"url": line.twin.url, "batch_size": 1, "time_zone": "UTC"}},
        "POST /services": {
            "name": "a",
            "account": line.account,
            "sender": "a",
            "region": "FI",
            "window": {"mon": "9-10"},
        },
        f"POST /lists/{target}/contacts": phone | {"fields": {"a": "b"}},
        "POST /campaigns": service
        | {"name": "a", "lists": [target], "text": "a", "options": {"validity": 1, "kind": "text"}},
        f"PATCH /campaigns/{portal.draft(line, {'lists': [target]})}": {},
        "POST /messages": service
        | {"to": line.phone, "text": "a", "options": {"operator": "a", "priority": 1, "url": ""}},
        "POST /preview": service | {"text": "a"},
        f"PATCH /keywords/{keyword}": {},
        f"POST /inbound/{portal.all('/inbound')[0]['id']}/reply": {"text": "a"},
        "POST /keys/redeem": {"key": "a"},
        "POST /opt-outs": phone,
        "POST /opt-outs/lift": phone | {"reason": "a"},
        "POST /erasures": phone,
    }


def test_odd_values_in_every_field_of_a_valid_request(portal, bodies):
    schema = api.get_openapi_schema()
    for route, body in bodies.items():
        method, path = route.split()
        template = "/api/v1" + "/".join("{id}" if part.isdigit() else part for part in path.split("/"))
        name = schema["paths"][template][method.lower()]["requestBody"]["content"]["application/json"]["schema"]["$ref"]
        for field in schema["components"]["schemas"][name.rpartition("/")[2]]["properties"]:
            inner = body[field] if isinstance(body.get(field), dict) else {}
            for value in [*ODD, *(inner | {key: odd} for key in inner for odd in ODD)]:
                response = portal.request(method, path, body=json.dumps(body | {field: value}))
                assert response.status_code < 300 or response.json()["detail"][0]["field"], (route, field, value)
    for body in ("[", "[]", "null", "[" * 100_000, b"\xff"):
        assert portal.request("POST", "/preview", body=body).status_code in (400, 422)


def test_requests_generated_from_the_openapi_description(portal, bodies, live_server):
    for found in schemathesis.openapi.from_dict(portal.browser.get("/api/v1/openapi.json").json()).get_all_operations():

        @settings(max_examples=6, suppress_health_check=list(HealthCheck))
        @given(st.one_of(found.ok().as_strategy(generation_mode=schemathesis.GenerationMode.POSITIVE)))
        def answers(case):
            response = case.call(base_url=live_server.url, headers={"Authorization": f"Bearer {portal.token}"})
            assert response.status_code < 500

        answers()


def test_listings_are_paged(portal):
    target = portal.audience(numbers(7))
    first = portal.get(f"/lists/{target}/contacts?limit=3")
    assert len(first["items"]) == 3 and "limit=3" in first["next"]
    assert [contact["phone"] for contact in portal.all(f"/lists/{target}/contacts?limit=3")] == numbers(7)
