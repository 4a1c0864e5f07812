"""The name that release 1 gave to `campaigns.contacts.conditions`."""

from campaigns.contacts.conditions import *  # noqa: F403
