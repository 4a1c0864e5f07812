"""Nothing that release 1 offered is removed, retyped or newly required."""

import pytest

from tests.releases import interface
from tests.releases.compare import breaks, operations
from tests.releases.stored import read

pytestmark = pytest.mark.once
RELEASED = read("interface.json")


def test_the_api_keeps_its_operations_fields_values_and_statuses():
    assert breaks(operations(read("openapi.json")), operations(interface.openapi())) == []


@pytest.mark.parametrize("part", ["routes", "commands", "environment", "gateway_settings", "models"])
def test_nothing_disappears_or_becomes_required(part):
    assert breaks(RELEASED[part], interface.PARTS[part]()) == []


def test_roles_keep_their_permissions(db):
    assert breaks(RELEASED["roles"], interface.roles()) == []


def test_what_tests_and_gateways_import_keeps_its_place_and_parameters():
    assert breaks(RELEASED["imports"], interface.imports(RELEASED["imports"])) == []


@pytest.mark.parametrize("name", RELEASED["environment"])
def test_a_setting_is_optional_and_its_probe_differs_from_its_default(name):
    assert interface.setting(interface.PROBES[name][1]) != RELEASED["environment"][name]["@value"]
