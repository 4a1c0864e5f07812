import time
from contextlib import ExitStack, contextmanager

from tests.harness.running import started
from tests.harness.waiting import free_port, listening, until

CORE = """group = core
admin-port = {admin}
admin-interface = 127.0.0.1
admin-password = admin
smsbox-port = {boxes}
smsbox-interface = 127.0.0.1
dlr-storage = internal
store-type = spool
store-location = "{spool}"

"""


@contextmanager
def kannel(folder, link, groups, sendsms_port):
    """Debian's bearerbox and smsbox on loopback, with their spool on. `link` is the smsc group."""
    (folder / "spool").mkdir(parents=True)
    boxes, conf = free_port(), folder / "kannel.conf"
    groups = groups.replace("group = smsbox\n", "group = smsbox\nsendsms-interface = 127.0.0.1\n")
    conf.write_text(CORE.format(admin=free_port(), boxes=boxes, spool=folder / "spool") + f"{link}\n\n{groups}")
    with ExitStack() as stack:
        for program, port in (("bearerbox", boxes), ("smsbox", sendsms_port)):
            stack.enter_context(started([f"/usr/sbin/{program}", "-v", "2", conf], folder / "log"))
            until(lambda port=port: listening(port), what=(folder / "log").read_text)
        time.sleep(0.3)  # smsbox listens a moment before it has reached bearerbox
        yield
