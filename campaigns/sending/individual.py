"""Messages outside campaigns: one to one number, tests, and replies."""

import json
from dataclasses import replace
from datetime import UTC, datetime
from hashlib import sha256

from django.core.exceptions import ValidationError
from django.db import IntegrityError
from django.utils.translation import gettext as _

from campaigns import jobs, outbox
from campaigns.contacts import consent
from campaigns.errors import Conflict, refuse
from campaigns.models import Contact, Inbound, Message
from campaigns.models.messages import Purpose, State
from campaigns.outbox import Change
from campaigns.sending import guards
from campaigns.texts import checks
from campaigns.texts.placeholders import BadTemplate, Missing, Template
from providers.gateways.content import Options, measure
from providers.models import Service

# The queue is in order of due time, so this puts a reply ahead of any backlog.
FIRST_IN_LINE = datetime(2000, 1, 1, tzinfo=UTC)


def send(
    service: Service,
    phone: str,
    text: str,
    options: Options,
    by: str,
    purpose: Purpose = Purpose.INDIVIDUAL,
    key: str = "",
    answers: Inbound | None = None,
) -> Message:
    """Queue a message, or say why not. The same `key` from the same user returns the first message."""
    unique = _digest(by, key) if key else None
    fingerprint = _digest(service.pk, phone, text, options.to_json()) if key else ""
    try:
        with outbox.change(service.account_id) as change:
            if unique and (earlier := Message.objects.filter(idempotency_key=unique).first()):
                if earlier.fingerprint not in (fingerprint, ""):
                    raise _key_reused()
                return earlier
            options = replying_to(answers, options) if answers else options
            message = build(service, phone, _checked(service, phone, text, options), options, purpose, answers)
            if purpose != Purpose.REPLY and (problem := guards.over_limit(service, message.cost)):
                raise Conflict(problem, "service")
            message.created_by, message.idempotency_key, message.fingerprint = by, unique, fingerprint
            return enqueue(change, message)
    except IntegrityError:
        raise _key_reused() from None


def _checked(service: Service, phone: str, text: str, options: Options) -> str:
    if consent.opted_out([phone]):
        raise Conflict(_("This number has opted out."), "to")
    try:
        text = Template(text).render(fields_of(phone), phone)
    except (BadTemplate, Missing) as error:
        raise ValidationError({"text": str(error)}) from None
    refuse([*checks.of_service(service), *service.protocol.problems(text, options, phone)])
    return text


def build(
    service: Service, phone: str, text: str, options: Options, purpose: Purpose, answers: Inbound | None
) -> Message:
    segments = measure(text, options)
    message = Message(
        service=service,
        account_id=service.account_id,
        answers=answers,
        purpose=purpose,
        phone=phone,
        text=text,
        stored_options=options.to_json(),
        segments=segments,
        cost=segments * guards.unit_cost(service),
        state=State.QUEUED,
    )
    if purpose != Purpose.INDIVIDUAL:
        message.due_at = FIRST_IN_LINE
    return message


def enqueue(change: Change, message: Message) -> Message:
    jobs.nudge(jobs.Job.DRAIN, message.account_id)
    return change.add(message)


def replying_to(inbound: Inbound, options: Options, ordinal: int = 1) -> Options:
    """Add what the gateway needs to tie a reply to its inbound message."""
    if not inbound.reply_to:
        return options
    taken = [reply.options.ordinal + 1 for reply in inbound.replies.all()]
    return replace(options, in_reply_to=inbound.reply_to, ordinal=max([ordinal, *taken]))


def fields_of(phone: str) -> dict[str, str]:
    return Contact.objects.filter(phone=phone).values_list("fields", flat=True).first() or {}


def _digest(*parts: object) -> str:
    return sha256(json.dumps(parts).encode()).hexdigest()


def _key_reused() -> Conflict:
    return Conflict(_("This key was already used for a different message."), "Idempotency-Key")
