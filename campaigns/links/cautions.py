"""What to know about a text's links before it is sent. None of it stops a launch."""

from collections.abc import Iterator

from django.utils.translation import gettext as _

from campaigns.links import addresses, hosts, way_out
from campaigns.links.wording import Wording
from providers.gateways.content import Options


def of_campaign(wording: Wording, options: Options) -> list[str]:
    advice = way_out.of(wording, options)
    return [*([advice.warning] if advice else ()), *of(wording), *of_batching(wording)]


def of(wording: Wording) -> Iterator[str]:
    if wording.has_links and not hosts.reachable():
        why = _(
            "Phones cannot reach %s, so its links open on this machine or network only."
            " An administrator sets a public address with SMSPORTAL_LINK_URL."
        )
        yield why % hosts.base()
    if not wording.tracks:
        return
    for address in addresses.untracked(wording.typed)[:3]:
        why = _("%s is not tracked. To track it, start it with https:// and write the site's name in full.")
        yield why % address


def of_batching(wording: Wording) -> Iterator[str]:
    """For a text that goes to many."""
    gateway = wording.service and wording.service.protocol
    if not gateway or not wording.has_links or gateway.capabilities.personalised_batches:
        return
    if gateway.capabilities.recipients > 1:
        why = _(
            "Personal links make every text different, so %(gateway)s needs a request for each person instead of one"
            " for up to %(batch)s. Sending takes longer."
        )
        yield why % {"gateway": gateway.label, "batch": f"{gateway.capabilities.recipients:,}"}
