import re
import time
from xml.sax.saxutils import escape

from providers.sandbox.courier import Call
from providers.sandbox.twin import Fault, Request, Response, Sms, Twin, first, form, with_query
from providers.sms.segments import segments_of

ALIASES = {"l": "login", "p": "password", "from": "sender", "fromTON": "senderTON", "to": "msisdn"}
ALIASES |= {"vp": "validityPeriod", "st": "sendTime"}
LINKS = {"/input/smsout": "msg", "/input/wappush": "href", "/input/wapbookmark": "url"}


def international(number: str) -> str:
    return re.sub("^0", "358", re.sub(r"\D", "", number).removeprefix("00"))


def with_codes(text: str, code: str) -> str:
    return text.replace("${rcode}", code[-8:]).replace("${rcode_expires}", time.strftime("31.12.%Y"))


def steam_reports(sms: Sms, default_url: str) -> list[Call]:
    url = (sms.details.get("dlrurl") or default_url).replace("fi-steam-https-lite:", "https:")
    last = (
        ("DELIVERED", "NO_ERROR", "delivered")
        if sms.state == "delivered"
        else ("SEND_FAILED" if sms.error else "DELIVERY_FAILED", sms.error or "SUBSCRIBER_ERROR", "failed")
    )
    about = {"id": sms.id, "msisdn": sms.phone[1:], "dlrdt": int(sms.at * 1000)}
    steps = [("ACKNOWLEDGED", "NO_ERROR", "sent"), last] if url else []
    return [Call(with_query(url, about | {"status": s, "desc": d, "result": r})) for s, d, r in steps]


class SteamTwin(Twin):
    name = "steam"

    def handle(self, request: Request, fault: Fault | None) -> Response:
        content_type = request.headers.get("content-type", "")
        if request.path not in LINKS:
            return Response(404)
        if request.method == "POST" and not content_type.startswith("application/x-www-form-urlencoded"):
            return Response(415)
        declared = re.search(r"charset=([\w-]+)", content_type)
        given = form(request.query, "cp1252") | form(request.body, declared[1] if declared else "cp1252")
        given = {ALIASES.get(name, name): values for name, values in given.items()}
        fields, numbers = first(given), given.get("msisdn", [])
        if (fields.get("login"), fields.get("password")) != (self.login, self.password):
            return Response(403)
        if fault is Fault.BUSY:
            return Response(429)
        if not 1 <= len(numbers) <= 20 or not self._well_formed(fields, LINKS[request.path]):
            return Response(400)
        if "udh" in fields:
            raw = first(form(request.query, "latin-1") | form(request.body, "latin-1"))
            fields |= {name: raw[name].encode("latin-1").hex() for name in ("udh", "msg")}
        return Response(200, self._send(numbers, fields, fault), "text/xml; charset=UTF-8")

    def _well_formed(self, fields: dict[str, str], link: str) -> bool:
        sender = fields.get("sender", "")
        return (
            {"msg", link} <= fields.keys()
            and (len(sender) <= 11 or sender.lstrip("+").isdigit())
            and fields.get("senderTON", "NATIONAL") in ("ALPHANUMERIC", "NATIONAL", "INTERNATIONAL")
            and all(re.fullmatch(r"[1-9]\d*", fields.get(name, "1")) for name in ("validityPeriod", "sendTime"))
        )

    def _send(self, numbers: list[str], fields: dict[str, str], fault: Fault | None) -> str:
        accepted, failed = [], []
        for number in numbers:
            parsed = international(number)
            if len(parsed) < 8 or self.refuses("+" + parsed, fault) or self.out_of_credit(fault):
                failed.append(f'<msisdn parsed="{parsed}">{escape(number)}</msisdn>')
                continue
            name = f"sandbox.{parsed}.{next(self.ids)}"
            sms = Sms("+" + parsed, fields.get("sender", "Sandbox"), with_codes(fields["msg"], name), name, fields)
            self.accept(sms, int(fields.get("sendTime", 0)) / 1000)
            accepted.append(f'<recipient id="{name}" parsed="{parsed}">{escape(number)}</recipient>')
        credit = 0 if fault is Fault.NO_CREDIT else self.credit
        return (
            '<?xml version="1.0" encoding="UTF-8"?><delivery-report><accepted>'
            f"<recipients>{''.join(accepted)}{len(accepted)}</recipients>"
            f"<messages>{len(accepted) * segments_of(fields['msg'])}</messages></accepted>"
            + ("" if credit is None else f"<credit-balance>{credit}</credit-balance>")
            + (f"<failed>{''.join(failed)}</failed>" if failed else "")
            + "</delivery-report>"
        )

    def report_calls(self, sms: Sms) -> list[Call]:
        return steam_reports(sms, self.callback_url)
