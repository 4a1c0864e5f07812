import re
import shutil
import stat

import pytest

from providers.sandbox.twin import Reports
from tests.harness.running import ROOT, RunningPortal
from tests.harness.waiting import until

pytestmark = pytest.mark.once


def test_a_restore_holds_unfinished_campaigns_and_sends_nothing_again(serve, database, tmp_path, stack, request):
    portal = serve(database)
    line = portal.line("front")
    line.twin.reports = Reports.NEVER
    portal.finish(done := portal.launch(line, 3))
    portal.post("/opt-outs", phone="+4741299999")
    line.twin.latency = 1
    unfinished = portal.launch(line, 200)
    portal.wait(lambda: len(line.twin.accepted) > 3)
    portal.run("backup", archive := str(tmp_path / "backup.zip"))
    assert "exists" in portal.run("backup", archive, fails=True)
    assert "Stop the portal first" in portal.run("restore", archive, fails=True)
    line.twin.latency = 0
    portal.finish(unfinished)
    portal.stop()
    assert "holds data" in portal.run("restore", archive, fails=True)

    restored = RunningPortal(
        tmp_path / "new", portal.sandbox, database and request.getfixturevalue("cluster").database()
    )
    stack.push(restored)
    assert "cannot be read" in restored.run("restore", str(portal.log), fails=True)
    assert "to decide: 1" in restored.run("restore", archive)
    restored.start()
    restored.token = portal.token
    restored.message(restored.send(line, "After the restore"), "sent")
    assert restored.campaign(unfinished)["state"] == "held"
    assert restored.counts(unfinished)["queued"]
    assert restored.counts(done) == {"sent": 3}
    assert [row["phone"] for row in restored.all("/opt-outs")] == ["+4741299999"]
    assert len(line.twin.ledger) == 3 + 200 + 1


def test_keys_are_private_and_rotate_and_a_wrong_one_stops_the_start(serve, tmp_path):
    portal, data = serve(), tmp_path / "data"
    assert "createsuperuser" in portal.log.read_text()
    portal.run("createsuperuser", "--noinput", "--username=first", "--email=")
    portal.token = portal.run("create_token", "first").strip()
    line = portal.line("front")
    portal.post("/opt-outs", phone="+4741299999")
    portal.post("/erasures", phone="+4741299999")
    assert [path.name for path in [data, *data.iterdir()] if stat.S_IMODE(path.stat().st_mode) & 0o077] == []
    assert "Stop the portal first" in portal.run("rotate_key", fails=True)
    assert "Choose another with --bind" in portal.run("serve", "--bind", portal.url[7:], fails=True)
    portal.stop()

    old, secret = (data / "credentials.key").read_text(), (data / "secret.key").read_text()
    portal.run("rotate_key")
    shutil.copy(data / "credentials.key", tmp_path / "new.key")
    assert old not in (data / "credentials.key").read_text()
    assert (data / "secret.key").read_text() == secret
    (data / "credentials.key").write_text(old)
    assert "smsportal.E005" in portal.run("serve", "--bind", portal.url[7:], fails=True)

    shutil.copy(tmp_path / "new.key", data / "credentials.key")
    portal.start()
    portal.message(portal.send(line), "delivered")
    assert "opted out" in portal.refusal("/messages", 409, service=line.service, to="+4741299999", text="Hi")["to"]
    until(lambda: portal.session.get(f"{portal.url}/healthz?workers").json()["workers"])


def test_moving_from_sqlite_to_postgresql_as_the_manual_says(serve, cluster):
    portal = serve()
    line = portal.line("front")
    portal.reach(key := portal.launch(line, 3), delivered=3)
    line.twin.text(line.phone, line.number, "STOP")
    portal.wait(lambda: len(line.received()) == 4)
    portal.stop()
    steps = re.findall(r"^smsportal ((?:dump|migrate|load).*)", (ROOT / "docs/operations.md").read_text(), re.MULTILINE)
    assert len(steps) == 3
    for step in steps:
        portal.run(*step.split())
        portal.env["DATABASE_URL"] = portal.database = portal.database or cluster.database()
    portal.start()
    assert portal.counts(key) == {"delivered": 3}
    portal.reach(portal.launch(line, 3), delivered=2, skipped=1)
