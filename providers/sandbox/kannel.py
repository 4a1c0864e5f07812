import re
import time
from typing import Any

from providers.sandbox.courier import Call
from providers.sandbox.twin import Fault, Request, Response, Sms, Twin, first, form, with_query
from providers.sms import segments
from providers.sms.alphabet import GSM

MAX_MESSAGES = 10


class KannelTwin(Twin):
    name = "kannel"
    receives = True

    def setup(self) -> None:
        self.max_messages = MAX_MESSAGES
        self.link_defers = True  # otherwise it ignores `deferred`, as a modem does

    def settings(self) -> dict[str, Any]:
        return super().settings() | {"url": f"{self.url}/cgi-bin/sendsms"}

    def handle(self, request: Request, fault: Fault | None) -> Response:
        if request.path != "/cgi-bin/sendsms":
            return Response(404, "Unknown request.")
        if request.method != "GET":
            return Response(400, "Invalid content-type")
        fields = first(form(request.query, "utf-8"))
        if (fields.get("username"), fields.get("password")) != (self.login, self.password):
            return Response(403, "Authorization failed for sendsms")
        if fault is Fault.BUSY or self.out_of_credit(fault):
            return Response(503, "Temporal failure, try again later.")
        if not re.fullmatch(r"\+?\d+", fields.get("to", "")) or self.refuses(fields["to"], fault):
            return Response(400, "Number(s) has/have been denied by white- and/or black-lists.")
        if fields.get("coding") == "1":
            raw = first(form(request.query, "latin-1"))
            text, fields["udh"] = (raw.get(name, "").encode("latin-1").hex() for name in ("text", "udh"))
            if len(text + fields["udh"]) > 2 * 140:
                # Each part repeats the header, and adds the numbering to it. What does not fit is cut.
                text = text[: self.max_messages * (2 * 135 - len(fields["udh"] or "00"))]
        else:
            # Kannel never picks UCS-2 itself, and cuts what is too long.
            text = "".join(c if c in GSM or fields.get("coding") == "2" else "?" for c in fields.get("text", ""))
            text = "".join(segments.split(text)[: self.max_messages])
        deferred = time.time() + 60 * int(fields["deferred"]) if "deferred" in fields and self.link_defers else 0
        self.accept(Sms(fields["to"], fields.get("from", ""), text, "", fields), deferred)
        return Response(202, "0: Accepted for delivery")

    def report_calls(self, sms: Sms) -> list[Call]:
        url, mask = sms.details.get("dlr-url"), int(sms.details.get("dlr-mask", 0))
        statuses = (8, 1 if sms.state == "delivered" else 2)
        return [Call(url.replace("%d", str(status))) for status in statuses if url and status & mask]

    def inbound_call(self, sms: Sms) -> Call:
        wide = not GSM.issuperset(sms.text)
        charset = "UTF-16BE" if wide else "UTF-8"
        fields = {"id": sms.id, "from": sms.phone, "to": sms.sender, "coding": 2 * wide, "charset": charset}
        return Call(with_query(self.callback_url, fields | {"time": int(sms.at), "text": sms.text.encode(charset)}))
