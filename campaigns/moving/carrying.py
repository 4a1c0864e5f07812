"""Whether another service can take a message, and the locks under which it does."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from django.utils.translation import gettext as _

from campaigns import outbox
from campaigns.errors import cause_of
from campaigns.links import way_out
from campaigns.outbox import Change
from campaigns.sending.pricing import Rate
from campaigns.texts import checks
from providers.gateways.content import Options, option_problems
from providers.gateways.contract import Gateway
from providers.models import Service

CHUNK = 1000  # rows in one transaction, which both accounts wait for


@contextmanager
def both_locked(source: Service, target: Service) -> Iterator[Change]:
    """In order of id, as two services may be moving to each other."""
    with ExitStack() as locks:
        changes = [locks.enter_context(outbox.change(pk)) for pk in sorted({source.account_id, target.account_id})]
        yield changes[-1]


def unfit(source: Service, target: Service, text: str, options: Options) -> str:
    """Why this text and its options cannot go from the target, to anyone; empty if they can."""
    for problem in (*checks.of_service(target), *option_problems(options, target.protocol.capabilities)):
        return problem.message
    if options.price:
        return _("A premium price holds only at the gateway for which it was set.")
    if way_out.works(text, source) and not way_out.works(text, target):
        why, advice = _("The way to opt out must still work from the new sender."), way_out.advice(text, "", target)
        return f"{why} {advice.warning}" if advice else why
    return ""


def obstacle(gateway: Gateway, rate: Rate, texts: list[str], options: Options, phone: str) -> str:
    """Why a service cannot take one person's message, which in an A/B test may yet be any of several texts."""
    try:
        return rate.obstacle or next(filter(None, (gateway.obstacle(text, options, phone) for text in texts)), "")
    except Exception as error:  # one message must not hold up the others
        return _("This message could not be made: %s") % cause_of(error)


def not_taken(target: Service, why: str) -> str:
    return _("“%(service)s” cannot take it: %(why)s") % {"service": target, "why": why}


def note(source: Service, target: Service, by: str) -> str:
    names = {"source": source, "target": target, "by": by}
    if by:
        return _("Moved from “%(source)s” to “%(target)s” by %(by)s.") % names
    return _("Moved from “%(source)s” to its backup “%(target)s”.") % names
