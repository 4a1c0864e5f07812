"""The peer: Debian's Kannel, with its spool on, sending through a generic HTTP link."""

import asyncio
import tempfile
import time
from pathlib import Path
from typing import Any

from benchmarks.measure import CONNECTIONS, arrival_rate, get_all
from providers.sandbox.server import Sandbox
from providers.sandbox.twin import Sms
from tests.harness.client import numbers
from tests.harness.kannel import kannel
from tests.harness.waiting import free_port

FRONT_QUERY = "/psk/push.php?serviceid=1234&password=sandbox-secret&fromid=Shop&phoneno={}&txt={}"


def to_sandbox(sandbox: Sandbox, count: int, latency: float) -> float:
    twin: Any = sandbox.twin("front", f"kannel{len(sandbox.twins)}")
    twin.latency, loaded = latency, asyncio.Event()
    twin.send_early_reports = loaded.wait  # each request awaits this before its reply
    return _rate(sandbox, twin.url, loaded, twin.accepted, count, latency)


def unhindered(sandbox: Sandbox, count: int) -> float:
    """To a server that parses nothing, and so cannot be what holds Kannel back."""
    accepted, loaded = list[Sms](), asyncio.Event()

    async def serve(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        await loaded.wait()
        while await reader.read(4096):
            accepted.append(Sms("", "", "", at=time.time()))
            writer.write(b"HTTP/1.1 200 OK\r\nContent-Length: 11\r\n\r\nErrorCode=0")
        writer.close()

    server = asyncio.run_coroutine_threadsafe(asyncio.start_server(serve, "127.0.0.1", 0), sandbox.loop).result()
    try:
        return _rate(sandbox, f"http://127.0.0.1:{server.sockets[0].getsockname()[1]}", loaded, accepted, count, 0)
    finally:
        sandbox.loop.call_soon_threadsafe(server.close)


def _rate(sandbox: Sandbox, url: str, loaded: asyncio.Event, accepted: list[Sms], count: int, latency: float) -> float:
    """Its first requests are held until its queue is full, as ours is after a review."""
    port = free_port()
    link = f"""group = smsc
smsc = http
system-type = generic
port = {free_port()}
connect-allow-ip = 127.0.0.1
max-pending-submits = {CONNECTIONS}
send-url = "{url}{FRONT_QUERY.format("%p", "%a")}"
status-success-regex = "ErrorCode=0"
"""
    groups = f"group = smsbox\nbearerbox-host = 127.0.0.1\nsendsms-port = {port}\n\n"
    groups += "group = sendsms-user\nusername = u\npassword = p\n"
    send = f"http://127.0.0.1:{port}/cgi-bin/sendsms?username=u&password=p&from=Shop&text=Sale+today&to="
    with tempfile.TemporaryDirectory() as folder, kannel(Path(folder), link, groups, port):
        get_all([send + phone.replace("+", "00") for phone in numbers(count, "front")], 8)
        sandbox.loop.call_soon_threadsafe(loaded.set)
        return arrival_rate(accepted, count, latency, skip=CONNECTIONS)
