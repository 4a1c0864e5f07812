from pathlib import Path
from typing import Any

from django.core.management.base import BaseCommand, CommandParser

from smsportal import backups
from smsportal.processes import data_lock


class Command(BaseCommand):
    help = "Restores a backup into an empty install, and holds whatever was unfinished."
    requires_system_checks: list[str] = []  # the keys come with the backup

    def add_arguments(self, parser: CommandParser) -> None:
        choice = parser.add_mutually_exclusive_group(required=True)
        choice.add_argument("file", type=Path, nargs="?")
        choice.add_argument("--hold-only", action="store_true", help="after restoring the database by other means")

    def handle(self, *args: Any, **options: Any) -> None:
        with data_lock(alone=True):
            held = backups.restore(options["file"]) if options["file"] else backups.hold_unfinished()
        self.stdout.write(f"Done. Campaigns held for a person to decide: {held}.")
        self.stdout.write("Opt-outs that came after the backup are not in it. Add them before you send.")
