"""The comparers fail on each kind of break, and pass additions."""

from abc import ABC, abstractmethod
from argparse import ArgumentParser
from dataclasses import make_dataclass

import pytest
from django import forms

from campaigns import urls
from campaigns.models import Contact
from providers.gateways.fields import SettingsForm
from tests.releases import interface
from tests.releases.compare import breaks, losses, operations
from tests.releases.stored import read

pytestmark = pytest.mark.once
GONE = object()
TEXT, NULL = {"type": "string"}, {"type": "null"}


def api_breaks(place, value):
    """`place` starts at a path or at a schema, and a lone 0 in it is a list's first item."""
    document = read("openapi.json")
    part = document["paths"] if place.startswith("/") else document["components"]["schemas"]
    *parents, last = [0 if key == "0" else key for key in place.split()]
    for key in parents:
        part = part[key]
    if value is GONE:
        del part[last]
    else:
        part[last] = value
    return breaks(operations(read("openapi.json")), operations(document))


@pytest.mark.parametrize(
    ("place", "value", "said"),
    [
        ("/api/v1/lists post", GONE, "POST /api/v1/lists: removed"),
        ("/api/v1/lists post responses 201", GONE, "201: removed"),
        ("/api/v1/lists get parameters 0", GONE, "removed"),
        ("/api/v1/lists get parameters 0 required", True, "now required"),
        ("MessageIn properties options", GONE, ".options: removed"),
        ("MessageIn properties to", {"type": "integer"}, ".to @takes"),
        ("MessageIn required", ["options"], ".options: now required"),
        ("CampaignIn properties throttle", {"type": "integer"}, ".throttle @takes"),
        ("ListOut properties size", GONE, ".size: removed"),
        ("ListOut properties name", {"anyOf": [TEXT, NULL]}, ".name @gives"),
        ("ListOut required", ["id"], "always present: removed"),
        ("Encoding enum 0", GONE, ".encoding value"),
    ],
)
def test_a_broken_api_is_noticed(place, value, said):
    assert said in "\n".join(api_breaks(place, value))


@pytest.mark.parametrize(
    ("place", "value"),
    [
        ("MessageIn properties note", TEXT),
        ("MessageIn properties to", {"anyOf": [TEXT, NULL]}),
        ("MessageIn required", []),
        ("ListOut properties note", TEXT),
    ],
)
def test_a_wider_api_passes(place, value):
    assert api_breaks(place, value) == []


@pytest.mark.parametrize(
    ("new", "said"),
    [
        (lambda a, b=1, c=2: 0, []),
        (lambda a: 0, ["b: removed"]),
        (lambda a, b: 0, ["b: now required"]),
        (lambda a, b=1, *, c: 0, ["c: new and required"]),
        (lambda a, c=2, b=1: 0, ["b @position: was 1, is 2"]),
    ],
)
def test_a_functions_parameters_are_compared(new, said):
    assert breaks(interface.shape(lambda a, b=1: 0), interface.shape(new)) == said


def test_a_new_dataclass_field_or_abstract_method_is_noticed():
    old, new = (interface.shape(make_dataclass("Batch", fields)) for fields in (["key"], ["key", "title"]))
    assert breaks(old, new) == ["title: new and required"]
    demanding = type("Gateway", (ABC,), {"ping": abstractmethod(lambda self: 0), "__module__": __name__})
    assert breaks({}, interface.shape(demanding)) == [".ping: new and required"]


def test_a_name_that_moved_is_noticed():
    old = {"campaigns.jobs.gone": {}, "campaigns.gone.run": {}, "campaigns.jobs": {}}
    assert breaks(old, interface.imports(old)) == ["campaigns.gone.run: removed", "campaigns.jobs.gone: removed"]


def test_a_commands_arguments_are_compared():
    old, new = ArgumentParser(), ArgumentParser()
    old.add_argument("--bind")
    old.add_argument("--name")
    new.add_argument("--name", required=True)
    new.add_argument("file")
    said = ["--bind: removed", "--name: now required", "positional 1: new and required"]
    assert breaks(interface.arguments(old), interface.arguments(new)) == said


def test_a_new_gateway_setting_needs_a_default():
    fields = {"region": forms.CharField(), "port": forms.IntegerField(initial=1)}
    assert breaks({}, interface.form_fields(type("New", (SettingsForm,), fields))) == ["region: new and required"]


def test_a_lost_route_name_default_or_variable_is_noticed(monkeypatch):
    routes, models = interface.routes(), interface.models()
    monkeypatch.setattr(next(route for route in urls.person if route.name == "person_erase"), "name", "renamed")
    assert breaks(routes, interface.routes()) == ["/admin/campaigns/contact/<phone>/erase/ named person_erase: removed"]
    monkeypatch.setattr(Contact._meta.get_field("landline"), "has_default", lambda: False)
    assert breaks(models, interface.models()) == ["campaigns.Contact landline: now required"]
    monkeypatch.setattr(interface, "PROBES", {"SMSPORTAL_UNREAD": ("true", "DEBUG")})
    assert breaks({"SMSPORTAL_UNREAD": {"@value": "True"}}, interface.environment())


@pytest.mark.parametrize(
    ("after", "lost"),
    [
        ({"t": {1: {"a": None, "new": 1}, 2: {"a": 2}}, "new": {}}, False),
        ({"t": {1: {"a": ""}}}, True),
        ({"t": {1: {"renamed": None}}}, True),
        ({"t": {2: {"a": None}}}, True),
        ({}, True),
    ],
)
def test_a_lost_value_column_row_or_table_is_noticed(after, lost):
    assert losses({"t": {1: {"a": None}}}, after) == [("t", 1, "a")] * lost
