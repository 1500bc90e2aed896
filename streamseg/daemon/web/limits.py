"""Keeping browsers from slowing the worker, with which they share an interpreter and its files."""

import asyncio
import time
from collections.abc import Callable, Hashable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

from uvicorn.protocols.http.h11_impl import H11Protocol

from streamseg.errors import StreamsegError

MAX_CONNECTIONS = 256
CPU_SHARE = 0.1
LONG_READS_SHARE = 0.25
MAX_LONG_READS = 8  # that may wait
BURST_S = 3.0  # the share of this long may be spent at once, so that a page loads without delay

T = TypeVar("T")


class Pacer:
    """Delays requests so that answering them takes at most CPU_SHARE of a core."""

    def __init__(self) -> None:
        self.waiting = 0
        self._lock = asyncio.Lock()
        self._paid_until_s = 0.0
        self._thread_cpu_s: float | None = None

    def charge(self, cpu_s: float) -> None:
        start_s = max(self._paid_until_s, time.monotonic() - BURST_S)
        self._paid_until_s = start_s + cpu_s / CPU_SHARE

    async def turn(self) -> None:
        """Charge what this thread has used since the last turn, and wait until that is paid."""
        self.waiting += 1
        try:
            async with self._lock:
                before_s, self._thread_cpu_s = self._thread_cpu_s, time.thread_time()
                # After a quiet spell, most of it went on idling and on scrapes.
                if before_s is not None and time.monotonic() - self._paid_until_s < 2 * BURST_S:
                    self.charge(self._thread_cpu_s - before_s)
                else:
                    self.charge(0.0)
                await asyncio.sleep(self._paid_until_s - time.monotonic())
        finally:
            self.waiting -= 1


class SharedReads:
    """Runs blocking reads off the event loop. All who ask for one key share one read."""

    def __init__(self, pacer: Pacer) -> None:
        self._pacer = pacer
        self._threads = ThreadPoolExecutor(2, thread_name_prefix="http-redis")
        self._reads: dict[Hashable, tuple[float, asyncio.Future[Any]]] = {}

    async def get(self, key: Hashable, life_s: float, read: Callable[[], T]) -> T:
        """The result of `read`, or its error, from at most `life_s` ago."""
        now_s = time.monotonic()
        if key not in self._reads or _is_stale(self._reads[key], now_s):
            self._reads = {
                key: entry for key, entry in self._reads.items() if not _is_stale(entry, now_s)
            }
            loop = asyncio.get_running_loop()
            future = loop.run_in_executor(self._threads, self._charged, loop, read)
            self._reads[key] = now_s + life_s, future
        result: T = await asyncio.shield(self._reads[key][1])
        return result

    def close(self) -> None:
        self._threads.shutdown(wait=False, cancel_futures=True)

    def _charged(self, loop: asyncio.AbstractEventLoop, read: Callable[[], T]) -> T:
        start_s = time.thread_time()
        try:
            return read()
        finally:
            loop.call_soon_threadsafe(self._pacer.charge, time.thread_time() - start_s)


class LongReads:
    """Downloads and searches, one at a time and paced apart, so that live viewers never wait."""

    def __init__(self) -> None:
        self._thread = ThreadPoolExecutor(1, thread_name_prefix="http-long")
        self._lock = asyncio.Lock()
        self._waiting = 0
        self._paid_until_s = 0.0

    async def get(self, read: Callable[[], T]) -> T:
        if self._waiting >= MAX_LONG_READS:
            raise StreamsegError("this worker has too many downloads waiting: try again soon")
        self._waiting += 1
        try:
            async with self._lock:
                await asyncio.sleep(self._paid_until_s - time.monotonic())
                loop = asyncio.get_running_loop()
                return await loop.run_in_executor(self._thread, self._charged, read)
        finally:
            self._waiting -= 1

    def close(self) -> None:
        self._thread.shutdown(wait=False, cancel_futures=True)

    def _charged(self, read: Callable[[], T]) -> T:
        start_s, cpu_s = max(self._paid_until_s, time.monotonic() - BURST_S), time.thread_time()
        try:
            return read()
        finally:
            self._paid_until_s = start_s + (time.thread_time() - cpu_s) / LONG_READS_SHARE


def _is_stale(entry: tuple[float, asyncio.Future[Any]], now_s: float) -> bool:
    expires_s, future = entry
    return future.done() and now_s > expires_s


class BoundedProtocol(H11Protocol):
    """Past MAX_CONNECTIONS, drops the one silent for longest, so that probes always get in."""

    heard_s = 0.0

    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        self.heard_s = time.monotonic()
        if len(self.connections) >= MAX_CONNECTIONS:
            quietest = min(self.connections, key=lambda other: getattr(other, "heard_s", 0.0))
            self.connections.discard(quietest)
            quietest.transport.abort()
        super().connection_made(transport)

    def data_received(self, data: bytes) -> None:
        self.heard_s = time.monotonic()
        super().data_received(data)
