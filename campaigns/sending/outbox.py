"""The name that release 1 gave to `campaigns.outbox`."""

from campaigns.outbox import *  # noqa: F403
