"""A socket's time-out restarts with every byte, so a dribbled reply needs a clock of its own."""

import io
import os
import socket
import threading
import time
from collections.abc import Callable
from typing import Any

from django.conf import settings

_TICK_SECONDS = 0.05


class Deadline:
    """The gateway time-out, counted from now. While it is entered, passing it calls `interrupt`."""

    def __init__(self) -> None:
        self.at = time.monotonic() + settings.GATEWAY_TIMEOUT
        self.interrupt: Callable[[], None] | None = None
        self.interrupted = False

    @property
    def passed(self) -> bool:
        return time.monotonic() >= self.at

    def left(self) -> float:
        """Seconds, for a socket's time-out. Never zero, which would mean that it does not block."""
        return max(self.at - time.monotonic(), 0.001)

    def __enter__(self) -> "Deadline":
        _watchman.add(self)
        return self

    def __exit__(self, *_error: object) -> None:
        _watchman.remove(self)


class _Watchman:
    """One thread for all requests under way, as a timer for each would start a thread a request."""

    def __init__(self) -> None:
        self.reset()
        os.register_at_fork(after_in_child=self.reset)

    def reset(self) -> None:
        self.lock, self.deadlines, self.awake = threading.Lock(), set[Deadline](), False

    def add(self, deadline: Deadline) -> None:
        with self.lock:
            if not self.awake:
                threading.Thread(target=self._watch, name="gateway-deadlines", daemon=True).start()
                self.awake = True
            self.deadlines.add(deadline)

    def remove(self, deadline: Deadline) -> None:
        # Under the lock, so that no interruption reaches the connection's next request.
        with self.lock:
            self.deadlines.discard(deadline)

    def _watch(self) -> None:
        while True:
            time.sleep(_TICK_SECONDS)
            with self.lock:
                if not self.deadlines:
                    self.awake = False
                    return
                for deadline in self.deadlines:
                    if deadline.interrupt and deadline.passed:
                        deadline.interrupted = True
                        deadline.interrupt()


_watchman = _Watchman()


class DeadlineReader(io.RawIOBase):
    """For a protocol whose replies we read ourselves. It raises TimeoutError at the deadline."""

    def __init__(self, sock: socket.socket, deadline: Deadline | None = None) -> None:
        self.sock, self.raw, self.deadline = sock, sock.makefile("rb", 0), deadline or Deadline()

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int | None:
        if self.deadline.passed:
            raise TimeoutError("timed out")
        self.sock.settimeout(self.deadline.left())
        return self.raw.readinto(buffer)

    def close(self) -> None:
        self.raw.close()
        super().close()
