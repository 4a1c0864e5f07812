from getpass import getuser
from typing import Any

from django.contrib.auth.management.commands import changepassword
from django.contrib.auth.models import User

from smsportal.users import access


class Command(changepassword.Command):
    help = "Set a user's password, and unlock them."

    def handle(self, *args: Any, **options: Any) -> str | None:
        said = super().handle(*args, **options)
        access.password_changed(User.objects.get(username=options["username"] or getuser()), "command line")
        return said
