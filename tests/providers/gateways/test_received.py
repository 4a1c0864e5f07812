"""What an inbound message keeps of the gateway's own words."""

from datetime import UTC, datetime

import pytest

from providers.models import Exchange
from tests.deployment.test_real_kannel import ANNA, real  # noqa: F401 (a fixture)
from tests.providers.gateways.conftest import get, make, post
from tests.providers.gateways.test_twilio import INBOUND, signed

pytestmark = pytest.mark.once
NATIONAL = "0401231001"


@pytest.mark.parametrize(
    ("name", "callback"),
    [
        ("altiria", post(f"telnum={NATIONAL}&keyword=STOP&login=user&password=pw")),
        ("front", get(f"phonenr={NATIONAL}&txt=STOP")),
        ("kannel", get(f"from={NATIONAL}&text=STOP")),
        ("twilio", signed(INBOUND | {"From": NATIONAL})),
        ("wings", get(f"msisdn={NATIONAL}&text=STOP")),
        ("wings", post(f'<sms-request><message msisdn="{NATIONAL}"/></sms-request>')),
    ],
)
def test_the_senders_number_is_kept_as_it_was_spelled(name, callback):
    (received,) = make(name).parse(callback)
    assert (received.spelled, received.at) == (NATIONAL, None)


@pytest.mark.parametrize(("name", "number"), [("front", "phonenr"), ("kannel", "from")])
@pytest.mark.parametrize(
    ("time", "at"),
    [("1077181484", datetime(2004, 2, 19, 9, 4, 44, tzinfo=UTC)), ("0", None), ("soon", None), ("9" * 30, None)],
)
def test_the_gateways_time_is_read_where_it_is_one(name, number, time, at):
    assert make(name).parse(get(f"{number}=004799999991&time={time}"))[0].at == at


def test_the_real_kannel_gives_its_time(portal, real):  # noqa: F811
    before = datetime.now(UTC).replace(microsecond=0)
    real.phones.text(ANNA, "Hello")
    portal.wait(Exchange.objects.exists)
    (received,) = make("kannel").parse(get(Exchange.objects.get().request.partition("?")[2]))
    assert before <= received.at <= datetime.now(UTC)
