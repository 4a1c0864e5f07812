"""The automatic answer to an inbound message: its text, whether it may go, and which way it travels."""

from dataclasses import dataclass
from datetime import datetime, timedelta

from django.utils.translation import gettext as _

from campaigns.contacts import consent
from campaigns.inbound.routing import Route
from campaigns.links.wording import Wording, means_a_field
from campaigns.models import ContactList, Inbound, Message
from campaigns.models.messages import Purpose
from campaigns.outbox import Change
from campaigns.sending import individual, outcomes
from campaigns.sending.claiming import Claim, new_batch_key
from campaigns.sending.pricing import PriceTable
from campaigns.texts.placeholders import Missing
from providers.gateways.content import Kind
from providers.gateways.contract import Batch, Outgoing
from providers.gateways.events import Received
from providers.models import Service


@dataclass(frozen=True, slots=True)
class Reply:
    text: str
    purpose: Purpose
    obstacle: str  # why it is not sent; empty if it is


def text_for(route: Route, received: Received) -> tuple[str | None, str]:
    """The reply, if the route has one, and why the gateway could not send it."""
    if not route.service or not route.replies or not (route.replies[0].strip() or route.options.kind is not Kind.TEXT):
        return None, ""
    fields = individual.fields_of(received.phone) | {"rest": route.rest, "key": received.payment_key}
    for template in route.replies:
        try:
            own_field = means_a_field(template, ContactList.objects.all())
            wording = Wording(template, route.service, route.options, own_field=own_field)
            text = wording.writer().write(fields, received.phone).text
            obstacle = route.service.protocol.obstacle(text, route.options, received.phone)
        except Missing as missing:
            text, obstacle = template, str(missing)
        if not obstacle:
            break
    return text, obstacle


def compose(route: Route, received: Received, newly_out: bool, now: datetime) -> Reply | None:
    service, stop = route.service, route.outcome == Inbound.Outcome.OPTED_OUT
    text, obstacle = text_for(route, received)
    if text is None or service is None:
        return None
    paid = received.paid or service.premium
    if stop and not newly_out and not paid:
        return None
    purpose = Purpose.STOP_REPLY if stop else Purpose.PAID_REPLY if paid else Purpose.AUTO_REPLY
    if not received.phone.startswith("+"):
        obstacle = _("The sender is not a phone number.")
    elif abroad := PriceTable.of(service).rate(received.phone).obstacle:
        obstacle = abroad
    elif purpose == Purpose.AUTO_REPLY and consent.opted_out([received.phone]):
        obstacle = consent.skip_reason()
    elif purpose == Purpose.AUTO_REPLY and _capped(service, received.phone, now):
        obstacle = _("This number has had its share of auto-replies for now.")
    return Reply(text, purpose, obstacle)


def _capped(service: Service, phone: str, now: datetime) -> bool:
    today = Message.objects.filter(phone=phone, purpose=Purpose.AUTO_REPLY, created_at__gt=now - timedelta(days=1))
    times = list(today.values_list("created_at", flat=True))
    return (
        len(times) >= 4 * service.reply_cap or sum(now - at < timedelta(hours=1) for at in times) >= service.reply_cap
    )


def send(change: Change, inbound: Inbound, route: Route, received: Received, reply: Reply) -> list[Batch]:
    """Record the reply as a message. Returns it as a batch if it travels in the HTTP response."""
    assert route.service
    options = individual.replying_to(inbound, route.options, received.ordinal)
    message = individual.build(route.service, inbound.phone, reply.text, options, reply.purpose, inbound)
    message.inline = options.kind in received.inline
    if not message.inline:
        individual.enqueue(change, message)
        return []
    message.batch = new_batch_key()
    change.claim({change.add(message).pk: message.batch})
    batch = _batch(message)
    outcomes.hand_over(change, inbound.account, Claim(batch, [message.pk], message.service_id, None, change.now))
    return [batch]


def sent_inline(inbound: Inbound) -> list[Batch]:
    """What the first answer carried, for a callback that is repeated."""
    return [_batch(message) for message in inbound.replies.filter(inline=True)]


def _batch(message: Message) -> Batch:
    outgoing = Outgoing(message.phone or "", message.text)
    return Batch(message.batch or 0, message.service.sender, [outgoing], message.options)
