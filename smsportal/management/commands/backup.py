from pathlib import Path
from typing import Any

from django.core.management.base import BaseCommand, CommandParser

from smsportal import backups


class Command(BaseCommand):
    help = "Writes the database and its keys to one new file. The portal may be running."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("file", type=Path)

    def handle(self, *args: Any, **options: Any) -> None:
        backups.create(options["file"])
        self.stdout.write(f"Wrote {options['file']}. It holds the keys, so keep it as you would a password.")
