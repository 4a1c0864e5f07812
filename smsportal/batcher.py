"""Lets requests that wait on an event loop share one visit to the database."""

import asyncio
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Generic, TypeVar

from django import db

Item = TypeVar("Item")
Result = TypeVar("Result")
_MOST = 500  # items in one call
_GATHER_SECONDS = 0.001  # callers who were answered together come back together, but not in the same instant


class Batcher(Generic[Item, Result]):
    """Calls `work` in a thread, with all the items that have come for a key since its last call began. Calls for one
    key never overlap, and a key that is held up takes one thread alone."""

    def __init__(self, work: Callable[[str, Sequence[Item]], Sequence[Result]], threads: int) -> None:
        self.work, self.threads = work, ThreadPoolExecutor(threads)
        self.waiting: dict[str, list[tuple[Item, asyncio.Future[Result]]]] = {}
        self.tasks: dict[str, asyncio.Task[None]] = {}

    async def submit(self, key: str, item: Item) -> Result:
        future = asyncio.get_running_loop().create_future()
        self.waiting.setdefault(key, []).append((item, future))
        if key not in self.tasks:
            self.tasks[key] = asyncio.create_task(self._serve(key))
        return await asyncio.shield(future)  # a caller that hangs up must not disturb the others

    async def _serve(self, key: str) -> None:
        waiting = self.waiting[key]
        while waiting:
            await asyncio.sleep(_GATHER_SECONDS)
            taken = waiting[:_MOST]
            del waiting[:_MOST]
            call = asyncio.get_running_loop().run_in_executor(
                self.threads, self._call, key, [item for item, _ in taken]
            )
            try:
                for (_item, future), result in zip(taken, await call, strict=True):
                    future.set_result(result)
            except Exception as error:
                for _item, future in taken:
                    future.set_exception(error)
        del self.waiting[key], self.tasks[key]

    def _call(self, key: str, items: list[Item]) -> Sequence[Result]:
        try:
            return self.work(key, items)
        finally:
            if db.connection.errors_occurred:
                db.close_old_connections()  # so that the next call finds a database that has restarted
