import asyncio
import re
import sys
import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from urllib.parse import urlsplit

from providers.sandbox.twin import Sms
from tests.harness.waiting import until

CONNECTIONS, LATENCY = 16, 0.05


def show(label: str, figure: str, target: str = "", met: bool = True) -> None:
    verdict = f"[{target}: {'met' if met else 'NOT MET'}]" if target else ""
    print(f"  {label:<44} {figure}  {verdict}", flush=True)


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
    """Requests a second over kept-alive connections. Bare sockets, so that the client is not what is measured."""
    server = urlsplit(urls[0])

    async def work(waiting: Iterator[str]) -> None:
        reader, writer = await asyncio.open_connection(server.hostname, server.port)
        for url in waiting:
            writer.write(f"GET {url.split(server.netloc, 1)[1]} HTTP/1.1\r\nHost: 127.0.0.1\r\n\r\n".encode())
            head = await reader.readuntil(b"\r\n\r\n")
            length = re.search(rb"(?i)content-length: (\d+)", head)
            assert head[9:10] == b"2" and length, head
            await reader.readexactly(int(length[1]))
        writer.close()

    async def together() -> None:
        waiting = iter(urls)
        await asyncio.wait_for(asyncio.gather(*(work(waiting) for _connection in range(connections))), 300)

    began = time.monotonic()
    asyncio.run(together())
    return len(urls) / (time.monotonic() - began)


if __name__ == "__main__":
    print(get_all([sys.argv[1]] * int(sys.argv[2]), CONNECTIONS))
