import asyncio
import re
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from statistics import median
from typing import Any
from urllib.parse import urlsplit

from providers.sandbox.courier import Call
from providers.sandbox.twin import Sms
from tests.harness.waiting import until

CONNECTIONS, LATENCY = 16, 0.05
NOW = "now"
Portals = Mapping[str, Any]  # by version, with this checkout's first


def show(label: str, figure: str, target: str = "", met: bool = True) -> None:
    verdict = f"[{target}: {'met' if met else 'NOT MET'}]" if target else ""
    print(f"  {label:<44} {figure}  {verdict}", flush=True)


def show_rounds(label: str, figures: Iterable[float], style: str, target: float = 0) -> None:
    """The median, and the range."""
    found = sorted(figures)
    low, middle, high = map(style.format, (found[0], median(found), found[-1]))
    show(label, f"{middle} ({low} to {high})", style.format(target) if target else "", median(found) >= target)


def compare(
    label: str, figures: Mapping[str, Sequence[float]], style: str, target: float = 0, times: float = 0
) -> None:
    """Each version's rounds. `target` is for this checkout's figure, and `times` for its ratio to another's."""
    show_rounds(label, figures[NOW], style, target)
    for version in list(figures)[1:]:
        show_rounds(f"  {version}", figures[version], style)
        ratios = (ours / theirs for ours, theirs in zip(figures[NOW], figures[version], strict=True))
        show_rounds("    against that", ratios, "{:.2f} x", times)


def in_rounds(rounds: int, measures: Mapping[str, Callable[[], float]]) -> dict[str, list[float]]:
    """In turn, so that a slow spell of the machine falls on both sides of a ratio."""
    found = [[measure() for measure in measures.values()] for _round in range(rounds)]
    return {name: [figures[place] for figures in found] for place, name in enumerate(measures)}


def percentile(values: Sequence[float], share: float) -> float:
    return sorted(values)[min(len(values) - 1, int(len(values) * share))]


def arrival_rate(accepted: Sequence[Sms], count: int, latency: float, skip: int = 0) -> float:
    """Messages a second, once this many have arrived."""
    until(lambda: len(accepted) >= count, 90, lambda: f"{len(accepted)} arrived.")
    return (count - skip) / (accepted[count - 1].at - accepted[skip].at + latency)


def peak_megabytes(pids: Sequence[int]) -> int:
    """The most that any one of these processes has held."""
    peaks = (re.search(r"VmHWM:\s+(\d+)", Path(f"/proc/{pid}/status").read_text()) for pid in pids)
    return max(int(peak[1]) for peak in peaks if peak) // 1024


def get_all(urls: Sequence[str], connections: int) -> float:
    """Requests a second."""
    began = time.monotonic()
    call_all(urls[0], map(Call, urls), connections)
    return len(urls) / (time.monotonic() - began)


def call_all(base: str, calls: Iterator[Call | None], connections: int) -> None:
    """Over kept-alive connections, with bare sockets so that the client is not what is measured. None is a pause."""
    server = urlsplit(base)

    async def work() -> None:
        reader, writer = await asyncio.open_connection(server.hostname, server.port)
        for call in calls:
            if not call:
                await asyncio.sleep(0.01)
                continue
            start = f"{'POST' if call.body else 'GET'} {call.url.split(server.netloc, 1)[1]} HTTP/1.1"
            headers = {"Host": "127.0.0.1", **call.headers} | ({"Content-Length": len(call.body)} if call.body else {})
            lines = "".join(f"{name}: {value}\r\n" for name, value in headers.items())
            writer.write(f"{start}\r\n{lines}\r\n".encode() + (call.body or b""))
            head = await reader.readuntil(b"\r\n\r\n")
            length = re.search(rb"(?i)content-length: (\d+)", head)
            assert head[9:10] in b"23" and length, head
            await reader.readexactly(int(length[1]))
        writer.close()

    async def together() -> None:
        await asyncio.wait_for(asyncio.gather(*(work() for _connection in range(connections))), 300)

    asyncio.run(together())
