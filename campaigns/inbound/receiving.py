"""Stores an inbound message once, and then does what its route says."""

import logging
from datetime import timedelta
from hashlib import sha256

from django.utils.translation import gettext as _

from campaigns.contacts import consent, lists
from campaigns.inbound import replies, routing
from campaigns.inbound.routing import Outcome, Route
from campaigns.models import Contact, Inbound, Message, PaymentKey
from campaigns.models.consent import Source
from campaigns.outbox import Change
from providers.gateways.content import MAX_TEXT
from providers.gateways.contract import Batch
from providers.gateways.events import Received
from providers.models import Account
from providers.sms.phones import Phone

logger = logging.getLogger(__name__)
ANSWERS_WITHIN = timedelta(days=7)
_NEEDS_A_PERSON = (Outcome.UNMATCHED, Outcome.NO_SERVICE, Outcome.ERROR)


def receive(change: Change, account: Account, received: Received) -> list[Batch]:
    """Returns the reply if it travels in the HTTP response."""
    identity = sha256(received.identity.encode()).hexdigest() if received.identity else None
    if identity and (earlier := Inbound.objects.filter(account=account, identity=identity).first()):
        return replies.sent_inline(earlier)
    inbound, batches = _store(change, account, received, identity), []
    try:
        # Two savepoints, so that a reply that fails cannot undo a STOP.
        with change.attempt():
            route = routing.route(account, received, change.now)
            newly_out = _act(route, inbound.phone, received)
        inbound.service, inbound.keyword, inbound.outcome = route.service, route.keyword, route.outcome
        if route.mentions_stop and route.outcome != Outcome.OPTED_OUT:
            inbound.flag = _("This mentions stopping. If that is what they want, opt them out.")
        with change.attempt():
            reply = replies.compose(route, received, newly_out, change.now)
            if reply and reply.obstacle:
                inbound.flag = inbound.flag or _("Not answered: %s") % reply.obstacle
            elif reply:
                batches = replies.send(change, inbound, route, received, reply)
    except Exception:
        logger.exception("The rule for inbound message %d failed", inbound.pk)
        inbound.flag, batches = (_("Its rule failed, so it was not answered. The server's log has the cause."), [])
        inbound.outcome = Outcome.ERROR if inbound.outcome == Outcome.UNMATCHED else inbound.outcome
    inbound.unread = bool(inbound.flag) or inbound.outcome in _NEEDS_A_PERSON
    inbound.save(update_fields=["service", "keyword", "outcome", "flag", "unread"])
    return batches


def _store(change: Change, account: Account, received: Received, identity: str | None) -> Inbound:
    recent = Message.objects.filter(phone=received.phone, sent_at__gt=change.now - ANSWERS_WITHIN)
    campaigns = recent.order_by("-sent_at").values_list("campaign", flat=True)[:50]
    text = received.text[: MAX_TEXT * 8]
    inbound = Inbound.objects.create(
        account=account,
        campaign_id=next(filter(None, campaigns), None),
        phone=received.phone,
        to=received.to.strip()[:32],
        text=text,
        search_text=text.casefold(),
        operator=received.operator[:100],
        identity=identity,
        sequence=received.sequence,
        reply_to=received.reply_to[:100],
    )
    if received.payment_key:
        PaymentKey.objects.create(inbound=inbound, key=received.payment_key[:64])
    return inbound


def _act(route: Route, phone: str, received: Received) -> bool:
    """Returns whether this opted the number out just now."""
    target = route.keyword.contact_list if route.keyword else None
    if route.outcome == Outcome.OPTED_OUT:
        return bool(consent.opt_out([phone], Source.MESSAGE, note=received.text[:100]))
    if route.outcome == Outcome.OPTED_IN:
        consent.opt_in(phone)
    elif route.outcome == Outcome.JOINED and target and phone.startswith("+"):
        lists.add_person(target, lists.Person(Phone(phone, mobile=True, landline=False), {}))
    elif route.outcome == Outcome.LEFT and target:
        lists.remove(target, Contact.objects.filter(phone=phone))
    return False
