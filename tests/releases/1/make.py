"""Makes the files in this folder with release 1's own code: `python tests/releases/1/make.py CHECKOUT`.

CHECKOUT holds commit e801b2e. The keys, tokens and passwords in the backups are for these tests only.
"""

import json
import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

HERE = Path(__file__).resolve().parent


def write(name, content):
    (HERE / name).write_text(json.dumps(content, indent=1, sort_keys=True, ensure_ascii=False) + "\n")


def main(checkout):
    """Each database is made by a process of its own, as Django reads its settings once."""
    from tests.harness.postgres import Postgres

    facts = {}
    with Postgres() as cluster:
        for kind, url in {"sqlite": "", "postgresql": cluster.database()}.items():
            with tempfile.TemporaryDirectory() as folder:
                env = {name: value for name, value in os.environ.items() if not name.startswith("SMSPORTAL_")}
                env |= {"SMSPORTAL_DATA_DIR": folder, "DATABASE_URL": url, "SMSPORTAL_ALLOWED_HOSTS": "testserver"}
                env |= {"DJANGO_SETTINGS_MODULE": "smsportal.settings"}
                command = [sys.executable, __file__, checkout, kind]
                facts[kind] = json.loads(subprocess.check_output(command, env=env))
    write("facts.json", facts)


def make_database(checkout, kind):
    import django
    from django.core.management import call_command

    django.setup()
    call_command("migrate", verbosity=0)
    import history

    if kind == "sqlite":
        describe(checkout)
    facts = history.live()
    (archive := HERE / f"{kind}.zip").unlink(missing_ok=True)
    call_command("backup", archive, stdout=sys.stderr)
    print(json.dumps(facts))


def describe(checkout):
    import interface

    named = re.findall(r"SMSPORTAL_\w+", "".join(path.read_text() for path in checkout.glob("smsportal/**/*.py")))
    assert set(named) <= interface.PROBES.keys()
    write("openapi.json", interface.openapi())
    described = {name: part() for name, part in interface.PARTS.items()}
    write("interface.json", described | {"imports": interface.imports(interface.imported_in(checkout))})


if __name__ == "__main__":
    release = Path(sys.argv[1]).resolve()
    sys.dont_write_bytecode = True
    sys.path[:0] = [str(release), str(HERE.parent)]
    import smsportal

    assert Path(smsportal.__file__).is_relative_to(release), f"{release} is not a checkout of SMS Portal."
    make_database(release, sys.argv[2]) if sys.argv[2:] else main(release)
