import argparse
import gc
import os
import tempfile
from contextlib import ExitStack
from pathlib import Path

import django

os.environ["DJANGO_SETTINGS_MODULE"] = "tests.settings"
django.setup()

from benchmarks import callbacks, million, sending, steps  # noqa: E402
from providers.sandbox.server import Sandbox  # noqa: E402
from tests.harness.postgres import Postgres  # noqa: E402
from tests.harness.running import RunningPortal  # noqa: E402

PARTS = {"sending": sending.run, "steps": steps.run, "reports": callbacks.run, "million": million.run}

parser = argparse.ArgumentParser(prog="python -m benchmarks")
parser.add_argument("--part", choices=PARTS, action="append")
parser.add_argument("--database", choices=["sqlite", "postgresql"], action="append")
chosen = parser.parse_args()

gc.disable()  # a pause in the sandbox would be charged to the portal
for database in chosen.database or ["sqlite", "postgresql"]:
    for part in chosen.part or PARTS:
        print(f"\n{database}: {part}", flush=True)
        with ExitStack() as stack:
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
            url = stack.enter_context(Postgres(fsync=True)).database() if database == "postgresql" else ""
            PARTS[part](stack.enter_context(RunningPortal(folder, stack.enter_context(Sandbox()), url)))
        gc.collect()
