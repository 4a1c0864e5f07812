"""The name that release 1 gave to `campaigns.texts.placeholders`."""

from campaigns.texts.placeholders import *  # noqa: F403
