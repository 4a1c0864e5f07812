"""Tells who changed what, when a campaign is saved from a page that was opened on an older version of it."""

import json
from collections.abc import Mapping
from hashlib import sha256
from typing import Any

from campaigns.models import Campaign
from providers.sms.alphabet import unify_breaks

Values = Mapping[str, Any]  # by field of the composer, as stored or as posted
LAUNCH = "launch"


def of(campaign: Campaign, stored: Values) -> dict[str, str]:
    """Not its revision, which a review raises too. A launch or an approval counts, as saving would void it."""
    launch = [campaign.launched_at and campaign.launched_at.timestamp(), campaign.approved_by]
    return {name: _digest(value) for name, value in stored.items()} | {LAUNCH: _digest(launch)}


def differing(one: Values, other: Values) -> list[str]:
    return [name for name in one if _digest(one[name]) != _digest(other.get(name))]


def merged(typed: Values, stored: Values, seen: Mapping[str, str]) -> dict[str, Any]:
    """What was typed, with the stored value of every field that the typist left alone."""
    return dict(stored) | {name: value for name, value in typed.items() if _digest(value) != seen.get(name)}


def _digest(value: Any) -> str:
    return sha256(json.dumps(_plain(value)).encode()).hexdigest()[:12]


def _plain(value: Any) -> Any:
    """The same for a stored value and for what a browser posts back for it."""
    if isinstance(value, dict):
        return sorted([name, _plain(part)] for name, part in value.items() if part) or ""
    if isinstance(value, list):
        return sorted((_plain(part) for part in value if part), key=str) or ""
    return unify_breaks(str(value or ""))
