import json
import re
import time
from typing import Any

from providers.sandbox.courier import Call
from providers.sandbox.twin import Fault, Request, Response, Sms, Twin, first, form, with_query

ALLOWED = re.compile(r"""[0-9a-zA-ZæøåÆØÅöäÖÄéÉüÜ.,!/@"':;%()<>=$£¥&?*+ \r\n-]*""")
REQUIRED = {"serviceid": 8, "phoneno": 9, "txt": 10, "fromid": 11}


class FrontTwin(Twin):
    name = "front"
    receives = True

    def setup(self) -> None:
        self.login, self.duplicate_guard = "1234", False
        self.seen: dict[tuple[str, str, str], float] = {}

    def settings(self) -> dict[str, Any]:
        return {"url": self.url, "service_id": self.login, "password": self.password}

    def handle(self, request: Request, fault: Fault | None) -> Response:
        if fault is Fault.BUSY:
            return Response(429)
        if request.path == "/psk/push_bulk.php" and request.method == "POST":
            return self._bulk(request.body, fault)
        if request.path != "/psk/push.php":
            return Response(404)
        fields = first(form(request.query, "latin-1"))
        if code := self._error(fields, fault) or self._number_error(fields["phoneno"], fields, fault):
            return Response(200, f"ErrorCode={code}")
        sender = "2401" if "price" in fields else fields["fromid"]
        return Response(
            200,
            f"ErrorCode=0, ID={self.accept(Sms('+' + fields['phoneno'][2:], sender, fields['txt'], '', fields)).id}",
        )

    def _bulk(self, body: bytes, fault: Fault | None) -> Response:
        try:
            fields = json.loads(body)
            if not isinstance(fields["serviceid"], int) or not isinstance(fields["phoneno"], list):
                raise TypeError
        except (ValueError, KeyError, TypeError):
            return Response(400, json.dumps({"errorcode": 8, "description": "Bad request"}), "application/json")
        refused: dict[int, list[str]] = {1: [], 17: []}
        if not (code := self._error(fields, fault)):
            for number in fields["phoneno"]:
                if error := self._number_error(number, fields, fault):
                    refused[error].append(number)
                else:
                    self.accept(Sms("+" + number[2:], fields["fromid"], fields["txt"], "", {"bulk": True}))
            code = 0 if sum(map(len, refused.values())) < len(fields["phoneno"]) else 1
        answer: dict[str, object] = {"errorcode": code, "description": "Refused" if code else "OK"}
        answer |= {"invalidPhoneno": refused[1], "duplicatePhoneno": refused[17]}
        return Response(400 if code else 201, json.dumps(answer), "application/json")

    def _error(self, fields: dict[str, Any], fault: Fault | None) -> int:
        if missing := [code for name, code in REQUIRED.items() if not fields.get(name)]:
            return missing[0]
        text, sender, price = fields["txt"], fields["fromid"], fields.get("price")
        errors = {
            2: str(fields["serviceid"]) != self.login,
            13: fields.get("password", "") != self.password,
            3: (len(sender) > 11 and not sender.isdigit())
            or {sender, re.sub("^00", "+", sender)} & self.refused_senders,
            5: self.out_of_credit(fault),
            14: len(text) > 1024,
            16: not ALLOWED.fullmatch(text),
            4: price and price not in map(str, range(100, 20_001, 100)),
            15: price and len(text) > 160,
            12: price and not fields["phoneno"].startswith("0047"),
        }
        return next((code for code, applies in errors.items() if applies), 0)

    def _number_error(self, number: str, fields: dict[str, Any], fault: Fault | None) -> int:
        if not re.fullmatch(r"00\d{8,15}", number) or self.refuses("+" + number[2:], fault):
            return 1
        if self.duplicate_guard:
            key = (fields["fromid"], number, fields["txt"])
            if time.time() - self.seen.get(key, 0) < 120:
                return 17
            self.seen[key] = time.time()
        return 0

    def report_calls(self, sms: Sms) -> list[Call]:
        statuses = (-1, 4 if sms.state == "delivered" else 5) if self.callback_url and "bulk" not in sms.details else ()
        return [Call(with_query(self.callback_url, {"status": status, "origid": sms.id})) for status in statuses]

    def inbound_call(self, sms: Sms) -> Call:
        fields = {"fromid": sms.sender.replace("+", "00"), "phonenr": "00" + sms.phone[1:], "txt": sms.text}
        return Call(
            with_query(self.callback_url, fields | {"time": int(sms.at), "countnr": len(self.texted), "code": ""})
        )
