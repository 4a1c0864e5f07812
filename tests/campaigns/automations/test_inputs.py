import json

import pytest

from campaigns.api.automation_schemas import StepIn
from campaigns.forms.automations import SETTINGS, TIMING
from tests.campaigns.automations.conftest import A
from tests.smsportal.test_api_inputs import ODD

pytestmark = pytest.mark.once
EDGES = ["9999-12-31", "0001-01-01", "23:59:59+03:00", 366, -366, 720, ["mon", "mon"]]


@pytest.mark.parametrize(
    ("trigger", "step", "own"),
    [
        ("join", {}, {}),
        ("date", {"at": "09:00"}, {"field": "day", "yearly": True}),
        ("repeat", {"at": "09:00"}, {"every": "week", "weekdays": ["tue"]}),
    ],
)
def test_no_value_in_an_edit_breaks_a_running_automation(shop, trigger, step, own):
    shop.join(A, day="29.2.2000 23:30")
    shop.start(trigger, step | {"text": "Hi"}, **own)
    timed = [name for name in StepIn.model_fields if name in (*TIMING[trigger], "id")]
    for value in [*ODD, *EDGES]:
        bodies = [{name: value} for name in SETTINGS[trigger]] + [{"steps": [{name: value}]} for name in timed]
        for body in bodies:
            response = shop.portal.request("PATCH", shop.path, body=json.dumps(body))
            assert response.status_code == 200 or response.json()["detail"][0]["field"], body
        shop.portal.work()
        assert "items" in shop.portal.get(f"{shop.path}/upcoming")
