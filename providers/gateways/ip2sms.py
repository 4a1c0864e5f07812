"""IP2SMS (Ukraine)."""

import math
from base64 import b64encode
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from email.utils import format_datetime

from django import forms
from django.utils.translation import gettext_lazy as _

from providers.gateways import markup
from providers.gateways.content import Capabilities, Kind, Options, Problem
from providers.gateways.contract import (
    ACCEPTED,
    Batch,
    Command,
    Gateway,
    Outcome,
    Refused,
    Result,
    Submitted,
    explained,
    http_failure,
    unreadable,
)
from providers.gateways.events import Answer, BadCallback, Callback, Event, Reference, Report, Status
from providers.gateways.fields import EndpointField, SecretField, SettingsForm, TextField, proxy_fields
from providers.gateways.wire import NoAnswer, Reply, Wire

STATES = {
    "delivered": (Status.DELIVERED, _("The phone received it.")),
    "expired": (Status.EXPIRED, _("The phone was not reached in time.")),
    "deleted": (Status.CANCELLED, _("It was removed at the gateway.")),
    "undeliverable": (Status.FAILED, _("It could not be delivered.")),
    "rejected": (Status.FAILED, _("The gateway refused the message.")),
    "unknown": (Status.EN_ROUTE, _("The gateway does not know whether it arrived.")),
}
TAKEN = ("queued", "accepted", "enroute", "delivered")
DUPLICATE, BAD_SENDER = "uniq key dupe", "invalid source number"
ERRORS = {
    DUPLICATE: (Outcome.LATER, _("The request's random key had been used before.")),
    "unknown operator code": (Outcome.REJECTED, _("The gateway does not serve this number's operator.")),
    "message text not found": (Outcome.REJECTED, _("The message is empty.")),
    "invalid abonent number": (Outcome.REJECTED, _("This is not a valid mobile number.")),
    "prepaid messages limit": (Outcome.ACCOUNT, _("The account has no credit left.")),
    "prepaid bill error": (Outcome.ACCOUNT, _("The gateway cannot bill the account. It may have no tariff.")),
    "allowed templates": (Outcome.REJECTED, _("The text matches none of the account's approved templates.")),
    "2 or more numbers": (Outcome.REJECTED, _("A group needs at least two recipients.")),
    BAD_SENDER: (Outcome.ACCOUNT, _("The sender is wrong, or not activated for this account.")),
}


class Ip2SmsSettings(SettingsForm):
    url = EndpointField(help_text=_("The whole URL: https://bulk.example.com/clients.php"))
    login = TextField(label=_("Login"))
    password = SecretField(label=_("Password"))
    status_url = EndpointField(
        label=_("Status URL"), required=False, help_text=_("Only if your host takes queries on a second URL.")
    )
    poll_status = forms.BooleanField(
        label=_("Ask for delivery status"),
        required=False,
        initial=True,
        help_text=_("Turn this off once the vendor pushes reports to the callback URL."),
    )
    batch_size = forms.IntegerField(label=_("Recipients per request"), initial=1000, min_value=3, max_value=5000)
    proxy, proxy_login, proxy_password = proxy_fields()


@dataclass(frozen=True, slots=True)
class _Detail:
    id: str
    state: str
    error: str
    ext_id: str = ""

    @property
    def known_error(self) -> str:
        """Its key in ERRORS, or empty."""
        words = self.error.lower().replace("_", " ")
        return next((phrase for phrase in ERRORS if phrase in words), "")


class Ip2Sms(Gateway):
    name = "ip2sms"
    label = "IP2SMS"
    Settings = Ip2SmsSettings

    def describe(self) -> Capabilities:
        return Capabilities(
            recipients=self.settings["batch_size"],
            personalised_batches=True,
            smallest_batch=2,
            kinds=frozenset({Kind.TEXT, Kind.BINARY}),
            options=frozenset({"content_type", "validity", "send_at", "rate"}),
            max_rate=100,
            forbidden=markup.NOT_XML,
            queries=True,
            must_ask=self.settings["poll_status"],
            controls=True,
            duplicate_guard=math.inf,
        )

    def instructions(self) -> str:
        return str(_("Ask the vendor to push delivery reports to this URL. Until then the portal asks for them."))

    def vendor_problems(self, text: str, options: Options, phone: str) -> Iterator[Problem]:
        if options.content_type.lower() == "text/plain":
            yield Problem(str(_("With text/plain the gateway would send the bytes' Base64 as text.")), "content_type")
        if phone and len(phone) != 13:
            yield Problem(str(_("This gateway takes only numbers of 12 digits, such as Ukrainian ones.")), "to")

    def send(self, batch: Batch, wire: Wire) -> Submitted:
        reply = self._post(self.settings["url"], _request(batch), wire)
        if failure := _plain_failure(reply):
            return self.uniform(batch, failure)
        root = markup.read_reply(reply.body, "status")
        size, details = len(batch.messages), _details(root)
        group = root.get("groupid") or root.get("id") or "" if size > 1 else ""
        if len(details) == size:
            return Submitted([_result(detail, batch) for detail in _in_order(details, batch)], group)
        whole = _own_state(root)
        some_taken = any(markup.text_of(root.find(counter)).strip("0") for counter in TAKEN)
        if whole.state == "rejected" and not details and not some_taken:
            return self.uniform(batch, _result(whole, batch))
        if not group:
            raise unreadable()
        # Counters only, or a list that does not match ours: a details query will tell them apart.
        named = {detail.ext_id: _result(detail, batch) for detail in details}
        doubt = Result(Outcome.DOUBT, str(_("The gateway's reply did not mention this number.")))
        rest = doubt if details else ACCEPTED
        return Submitted([named.get(str(batch.reference(message)), rest) for message in batch.messages], group)

    def query(self, batch: Batch, group: str, wire: Wire) -> list[Report]:
        if not group:
            ids = [message.gateway_id for message in batch.messages if message.gateway_id]
            return [_report(replace(_own_state(self._ask({"id": i}, "status", wire)), id=i)) for i in ids]
        if all(message.gateway_id for message in batch.messages):
            summary = self._ask({"groupid": group}, "status", wire)
            if summary.get("state", "").lower() == "waiting":
                return []
        details = _details(self._ask({"groupid": group}, "details", wire))
        if len(details) != len(batch.messages) or all(message.gateway_id for message in batch.messages):
            return list(map(_report, details))
        return [
            replace(_report(detail), reference=batch.reference(message))
            for detail, message in zip(_in_order(details, batch), batch.messages, strict=True)
        ]

    def control(self, batch: Batch, group: str, command: Command, wire: Wire) -> list[Report]:
        root = self._ask({"groupid": group}, command.value, wire)
        if (own := _own_state(root)).state == "rejected":
            raise Refused(explained(_("The gateway refused the request."), own.error))
        if root.get("state", "").lower() != "deleted":
            return []
        reason = explained(STATES["deleted"][1], "deleted")
        return [Report(Status.CANCELLED, reason, reference=batch.reference(m)) for m in batch.messages]

    def parse(self, callback: Callback) -> list[Event]:
        root = markup.read_callback(callback.body, "status")
        if not (details := [detail for detail in _details(root) if detail.state and (detail.id or detail.ext_id)]):
            raise BadCallback("A report needs an id and a state.")
        return list(map(_report, details))

    def answer(self, callback: Callback, events: Sequence[Event], batches: Sequence[Batch]) -> Answer:
        return Answer(b"<status>accepted</status>", markup.CONTENT_TYPE)

    def _post(self, url: str, root: markup.Element, wire: Wire) -> Reply:
        credentials = (self.settings["login"], self.settings["password"])
        return self.routed(wire).post(url, markup.write(root), markup.CONTENT_TYPE, credentials)

    def _ask(self, about: dict[str, object], word: str, wire: Wire) -> markup.Element:
        request = markup.element("request", about)
        request.text = word
        reply = self._post(self.settings["status_url"] or self.settings["url"], request, wire)
        if failure := _plain_failure(reply):
            raise (NoAnswer if failure.outcome in (Outcome.LATER, Outcome.DOUBT) else Refused)(failure.reason)
        root = markup.read_reply(reply.body, "status")
        if error := root.get("error"):
            raise Refused(explained(_("The gateway refused the request."), error))
        return root


def _request(batch: Batch) -> markup.Element:
    options, messages = batch.options, batch.messages
    same_text = all(message.text == messages[0].text for message in messages)
    hours, minutes = divmod(options.validity, 60)
    later = options.send_at if options.send_at and options.send_at > datetime.now(UTC) else None
    service: dict[str, object] = {
        "id": "single" if len(messages) == 1 else "bulk" if same_text else "individual",
        "start": later and format_datetime(later),
        "validity": options.validity and "+" + f"{hours} hour " * bool(hours) + f"{minutes} min",
        "rate": len(messages) > 1 and options.rate,
        "desc": markup.NOT_XML.sub(" ", batch.title),
        "source": batch.sender,
        "uniq_key": str(batch.key % 2**31),
    }
    root = markup.element("message")
    markup.element("service", service, root)
    for message in messages:
        markup.element("to", {"ext_id": batch.reference(message)}, root).text = message.phone
        if same_text and message is not messages[-1]:
            continue
        if options.kind is Kind.BINARY:
            kind = options.content_type or "application/octet-stream"
            body = markup.element("body", {"content-type": kind, "encoding": "base64"}, root)
            body.text = b64encode(bytes.fromhex("".join(message.text.split()))).decode()
        else:
            markup.element("body", {"content-type": "text/plain"}, root).text = message.text
    return root


def _plain_failure(reply: Reply) -> Result | None:
    """The errors that do not come as XML. Their text echoes our request, so it is not kept."""
    if reply.body.lstrip().startswith(b"401"):
        return http_failure(Reply(401, "Unauthorized", b""))
    if reply.body.lstrip().startswith(b"Request not recognized"):
        return Result(Outcome.REJECTED, explained(_("The gateway could not read the request."), "xml parse failed"))
    return None if reply.ok else http_failure(reply)


def _detail(identifier: str, state: markup.Element | None, ext_id: str = "") -> _Detail:
    error = "" if state is None else state.get("error", "")
    return _Detail(identifier.strip(), markup.text_of(state).lower(), error, ext_id.strip(' "'))


def _own_state(root: markup.Element) -> _Detail:
    return _detail(root.get("id", ""), root.find("state"), root.get("ext_id", ""))


def _details(root: markup.Element) -> list[_Detail]:
    """One entry per message, from any of the shapes that hosts answer in."""
    if wrapped := root.findall("detail"):
        children = ({child.tag: child for child in node} for node in wrapped)
        return [_detail(markup.text_of(c.get("id")), c.get("state"), markup.text_of(c.get("ext_id"))) for c in children]
    ids, states = root.findall("id"), root.findall("state")
    if not ids:
        single = root.get("id") and states and not root.get("groupid") and root.find("total") is None
        return [_own_state(root)] if single else []
    if len(states) == len(ids) + 1 and root.index(states[0]) < root.index(ids[0]):
        del states[0]  # the group's own
    if len(states) != len(ids):
        return [_detail("", None)]  # a refused message may have no id, and then nothing can be paired
    return [_detail(markup.text_of(node), state) for node, state in zip(ids, states, strict=True)]


def _in_order(details: list[_Detail], batch: Batch) -> list[_Detail]:
    """By our ids where the host echoes them all, and otherwise by position."""
    named = {detail.ext_id: detail for detail in details}
    wanted = [str(batch.reference(message)) for message in batch.messages]
    return [named[name] for name in wanted] if named.keys() == set(wanted) else details


def _result(detail: _Detail, batch: Batch) -> Result:
    if not detail.state:
        return Result(Outcome.DOUBT, str(unreadable()), detail.id)
    if detail.state not in ("rejected", "undeliverable", "expired", "deleted"):
        return Result(Outcome.ACCEPTED, gateway_id=detail.id)
    error = detail.known_error
    if error == DUPLICATE and batch.repeat:
        return ACCEPTED
    outcome, sentence = ERRORS.get(error, (Outcome.REJECTED, STATES[detail.state][1]))
    return Result(outcome, explained(sentence, detail.error or detail.state), of_sender=error == BAD_SENDER)


def _report(detail: _Detail) -> Report:
    status, sentence = STATES.get(detail.state, (Status.EN_ROUTE, _("It is on its way.")))
    error = detail.known_error if status is Status.FAILED else ""
    outcome, sentence = ERRORS.get(error, (Outcome.REJECTED, sentence))
    return Report(
        status,
        explained(sentence, f"{detail.state} {detail.error}"),
        detail.id,
        Reference.parse(detail.ext_id),
        halts=outcome is Outcome.ACCOUNT,
        of_sender=error == BAD_SENDER,
    )
