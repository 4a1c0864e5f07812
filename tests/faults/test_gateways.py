import time

import pytest

from providers.sandbox.twin import Fault, Reports
from tests.faults.conftest import judge, sent

pytestmark = pytest.mark.once


def test_gateways_that_answer_badly_or_run_out_of_credit(serve, database):
    portal, runs = serve(database, SMSPORTAL_GATEWAY_TIMEOUT="3"), []
    for fault in (Fault.BUSY, Fault.DROP, Fault.HANG, Fault.TRICKLE, Fault.GARBAGE, Fault.ERROR):
        line = portal.line("front", account={"connections": 2})
        line.twin.reports = Reports.NEVER
        line.twin.faults.extend([None] * 10 + [fault] * 3)
        runs.append((fault, line, portal.launch(line, 30)))
    for fault, line, key in runs:
        assert judge(portal, line, key, 30, doubts=3)["unknown"] == (0 if fault is Fault.BUSY else 3)
        assert len(line.twin.ledger) == 30

    line = portal.line("front")
    line.twin.credit, line.twin.reports = 17, Reports.EARLY
    key = portal.launch(line, 40)
    portal.reach(key, delivered=17, queued=23)
    assert "halted" in portal.campaign(key)["reason"]
    line.twin.credit = None
    portal.post(f"/campaigns/{key}/resume")
    assert judge(portal, line, key, 40) == {"delivered": 40}


def test_a_gateway_that_is_down_and_then_closes_idle_connections(serve, database, sandbox):
    portal = serve(database)
    line = portal.line("front", account={"segments_per_second": 4})
    sandbox.go_down()
    key = portal.launch(line, 12)
    portal.wait(lambda: "could not be reached" in portal.campaign(key)["reason"])
    time.sleep(1)
    assert portal.counts(key).keys() <= {"queued", "sending"}
    sandbox.idle_seconds = 0.1
    sandbox.come_up()
    # A connection may close in the very instant of a request, and that message is then in doubt.
    judge(portal, line, key, 12, doubts=1)


def test_a_hanging_account_does_not_hold_up_another(serve, database):
    portal = serve(database, SMSPORTAL_GATEWAY_TIMEOUT="110")
    sick, well = portal.line("front"), portal.line("front")
    sick.twin.fault, sick.twin.reports = Fault.HANG, Reports.NEVER
    stuck = portal.launch(sick, 50)
    sent(portal, sick, 4)
    assert judge(portal, well, portal.launch(well, 100), 100) == {"delivered": 100}
    assert portal.counts(stuck) == {"sending": 4, "queued": 46}
