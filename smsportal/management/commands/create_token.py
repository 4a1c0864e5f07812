from typing import Any

from django.conf import settings
from django.contrib.auth.models import User
from django.core.management.base import BaseCommand, CommandError, CommandParser
from django.db import connection

from campaigns.models import ApiToken


class Command(BaseCommand):
    help = "Prints a new API token that has a user's permissions."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("username")
        parser.add_argument("--name", default="", help="what it is for")

    def handle(self, *args: Any, **options: Any) -> None:
        if User._meta.db_table not in connection.introspection.table_names():
            raise CommandError(
                f"There is no portal in {settings.DATA_DIR}. Run `serve` first, or set SMSPORTAL_DATA_DIR to the"
                " data folder that `serve` or `demo` printed."
            )
        if not (user := User.objects.filter(username=options["username"], is_active=True).first()):
            raise CommandError(f"There is no active user called {options['username']}.")
        self.stdout.write(ApiToken.issue(user, options["name"][:100], "command line"))
