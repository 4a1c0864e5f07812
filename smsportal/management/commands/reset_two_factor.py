from typing import Any

from django.contrib.auth.models import User
from django.core.management.base import BaseCommand, CommandError, CommandParser

from smsportal.two_factor import codes


class Command(BaseCommand):
    help = "Removes a user's authenticator app and recovery codes, so that their password lets them in again."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("username")

    def handle(self, *args: Any, **options: Any) -> None:
        if not (user := User.objects.filter(username=options["username"]).first()):
            raise CommandError(f"There is no user called {options['username']}.")
        if codes.turn_off(user, "command line"):
            self.stdout.write(f"{user} can sign in with their password, and set up an app again.")
        else:
            self.stdout.write(f"{user} has no two-factor sign-in, so nothing was changed.")
