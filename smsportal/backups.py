"""One archive with the database and its keys, and a restore that sends nothing a second time."""

import os
import shutil
import sqlite3
import subprocess
import tempfile
import zipfile
from collections import defaultdict
from contextlib import closing
from pathlib import Path

from django.conf import settings
from django.contrib.auth.models import User
from django.core.management import call_command
from django.core.management.base import CommandError
from django.db import connection, transaction
from django.utils.translation import gettext as _
from django_q.models import OrmQ

from campaigns import outbox
from campaigns.automations import lifecycle as automations
from campaigns.models import Campaign, FollowUp, Import, Lease, Message
from campaigns.models.messages import State
from campaigns.sending import transitions
from campaigns.webhooks import managing
from providers.models import Account
from smsportal import keys

MEMBERS = {"sqlite": "database.sqlite3", "postgresql": "database.pgdump"}


def _marker() -> Path:
    return settings.DATA_DIR / "restoring"


def refuse_half_restored() -> None:
    if _marker().exists():
        raise CommandError("A restore was interrupted, and starting now could send messages twice. Run it again.")


def create(target: Path) -> None:
    if Account._meta.db_table not in connection.introspection.table_names():
        raise CommandError("There is no portal here to back up. Check SMSPORTAL_DATA_DIR and DATABASE_URL.")
    with tempfile.TemporaryDirectory(dir=settings.DATA_DIR) as folder:
        dump = Path(folder) / MEMBERS[connection.vendor]
        if connection.vendor == "sqlite":
            connection.cursor().execute("VACUUM INTO %s", [str(dump)])
        else:
            _postgres("pg_dump", "--format=custom", f"--file={dump}")
        try:
            with zipfile.ZipFile(target, "x", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
                archive.write(dump, dump.name)
                archive.writestr(keys.SECRET, settings.SECRET_KEY)
                archive.writestr(keys.CREDENTIALS, "\n".join(settings.CREDENTIALS_KEYS))
        except OSError as error:
            raise CommandError(f"{target}: {error.strerror}") from None


def restore(source: Path) -> int:
    migrated = Account._meta.db_table in connection.introspection.table_names()
    if migrated and not _marker().exists() and (User.objects.exists() or Account.objects.exists()):
        raise CommandError("This install holds data. Restore into an empty data folder and an empty database.")
    member = MEMBERS[connection.vendor]
    try:
        with zipfile.ZipFile(source) as archive, tempfile.TemporaryDirectory(dir=settings.DATA_DIR) as folder:
            dump, stored = (
                archive.extract(member, folder),
                {n: archive.read(n) for n in (keys.SECRET, keys.CREDENTIALS)},
            )
            _marker().touch()
            _load(dump)
    except KeyError:
        raise CommandError(f"{source} is not a backup of a portal on {connection.display_name}.") from None
    except (OSError, zipfile.BadZipFile) as error:
        raise CommandError(f"{source} cannot be read: {error}") from None
    for name, content in stored.items():
        keys.write(settings.DATA_DIR / name, content.decode().split())
    call_command("migrate", verbosity=0, interactive=False, skip_checks=True)
    held = hold_unfinished()
    _marker().unlink()
    return held


def _load(dump: str) -> None:
    connection.close()
    if connection.vendor == "sqlite":
        with (
            closing(sqlite3.connect(dump)) as saved,
            closing(sqlite3.connect(connection.settings_dict["NAME"])) as live,
        ):
            saved.backup(live)
    else:
        _postgres("pg_restore", "--clean", "--if-exists", "--no-owner", "--single-transaction", dump)


@transaction.atomic
def hold_unfinished() -> int:
    """What the backup shows as queued may have been sent since it was made."""
    waiting: dict[int, list[int]] = defaultdict(list)
    for account_id, key in Message.objects.filter(state=State.QUEUED, campaign=None).values_list("account", "pk"):
        waiting[account_id].append(key)
    for account_id, ids in waiting.items():
        with outbox.change(account_id) as change:
            change.withdraw(ids, State.CANCELLED, _("Restored from a backup. It may have been sent before that."))
    FollowUp.objects.filter(repeat=True).delete()
    Import.objects.filter(state=Import.State.RUNNING).update(
        state=Import.State.FAILED, error=_("A backup was restored while this ran. Import the file again.")
    )
    automations.hold_after_restore()
    managing.hold_after_restore()
    Lease.objects.all().delete()
    OrmQ.objects.all().delete()
    over = (Campaign.State.DRAFT, Campaign.State.FINISHED, Campaign.State.CANCELLED)
    reason = _(
        "Restored from a backup. Messages that show as queued may have been sent after it was made, and sending"
        " now would repeat them. Check with the gateway first, or cancel."
    )
    Campaign.objects.filter(state=Campaign.State.DRAFT).update(restored=True)
    Campaign.objects.filter(ab_test__isnull=False, ab_choice__isnull=True).exclude(state__in=over).update(restored=True)
    for campaign in (unfinished := list(Campaign.objects.exclude(state__in=over))):
        with transitions.locked(campaign):
            transitions.move(campaign, Campaign.State.HELD, reason)
    return len(unfinished)


def _postgres(program: str, *arguments: str) -> None:
    if not shutil.which(program):
        raise CommandError(f"{program} is not installed. It comes with PostgreSQL's client package.")
    database = connection.settings_dict
    given = {"PGHOST": database["HOST"], "PGPORT": database["PORT"], "PGUSER": database["USER"]}
    given |= {"PGPASSWORD": database["PASSWORD"], "PGSSLMODE": database["OPTIONS"].get("sslmode")}
    environment = os.environ | {name: str(value) for name, value in given.items() if value}
    done = subprocess.run(
        [program, f"--dbname={database['NAME']}", *arguments], env=environment, capture_output=True, text=True
    )
    if done.returncode:
        raise CommandError(f"{program} failed: {done.stderr.strip()}")
