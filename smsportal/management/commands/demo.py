import os
from collections.abc import Callable

from django.conf import settings

from providers.sandbox.server import Sandbox
from smsportal.demo import ab_test, samples
from smsportal.management.commands import serve


class Command(serve.Command):
    help = "Runs the portal with sandbox gateways and sample data, in a data folder of its own."

    def serve(self, run: Callable[[], None]) -> None:
        with Sandbox(samples.sandbox_port()) as self.sandbox:
            os.environ["SMSPORTAL_SANDBOX_URL"] = self.sandbox.url
            self.password = samples.administrator()
            samples.install(self.sandbox)
            run()

    def tick(self) -> None:
        samples.register_callbacks(self.sandbox)

    def announce(self) -> None:
        if first := samples.first_campaign():
            ab_test.launch(first)
        self.say(f"\nThe SMS Portal demo is running at {self.url}/")
        self.say(f"  Username: {samples.USERNAME}\n  Password: {self.password}")
        self.say(f"Its messages go to sandbox gateways on this machine. Its data is in {settings.DATA_DIR}")
        self.say("Ctrl-C stops it.")
