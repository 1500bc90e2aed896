"""All cameras at once: how each fares, and what it has counted today."""

import threading
import time
from collections.abc import Sequence
from datetime import date, datetime, timedelta, tzinfo

from streamseg.daemon.web.latest import Document
from streamseg.daemon.web.views import statuses
from streamseg.errors import StreamsegError
from streamseg.streams.history.stored import QUARTER_S, StoredHistory
from streamseg.streams.history.totals import totals_of
from streamseg.streams.server.connection import Client
from streamseg.streams.server.keys import CameraKeys

_FRESH_S = 10.0
_ADDING_UP_CPU_S = 0.1  # for one answer; the cameras that it does not reach come first next time
_MOST_DAYS = 8  # viewers in other time zones have other days


class Overview:
    """States are read for every answer. Totals cost more, so they are renewed in turns."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._days: dict[range, dict[str, tuple[float, Document]]] = {}  # with when each was read

    def document(self, client: Client, cameras: Sequence[str], zone: tzinfo) -> Document:
        found = statuses(client, cameras)
        day = datetime.fromtimestamp(found[0]["now_s"] if found else time.time(), zone).date()
        with self._lock:
            totals = self._totals(client, cameras, quarters_of(day, zone))
        return {
            "date": day.isoformat(),
            "cameras": [each | {"today": totals.get(each["camera"])} for each in found],
        }

    def _totals(self, client: Client, cameras: Sequence[str], day: range) -> dict[str, Document]:
        before = self._days.pop(day, {})
        known = {camera: before[camera] for camera in cameras if camera in before}
        self._days = dict([*self._days.items(), (day, known)][-_MOST_DAYS:])
        now_s, stop_s = time.monotonic(), time.thread_time() + _ADDING_UP_CPU_S
        read_s = {camera: known[camera][0] if camera in known else -_FRESH_S for camera in cameras}
        for camera in sorted(cameras, key=read_s.__getitem__):
            if now_s - read_s[camera] < _FRESH_S or time.thread_time() > stop_s:
                break
            known[camera] = now_s, _today(client, camera, day)
        return {camera: totals for camera, (_, totals) in known.items()}


def _today(client: Client, camera: str, day: range) -> Document:
    try:
        return totals_of(StoredHistory(client, CameraKeys(camera)), day)._asdict() | {"error": None}
    except StreamsegError as refusal:  # one camera's trouble must not hide the others
        return {"trips": None, "lines": {}, "zones": {}, "counted_s": 0, "error": str(refusal)}


def quarters_of(day: date, zone: tzinfo) -> range:
    midnights = (datetime.combine(day + timedelta(n), datetime.min.time(), zone) for n in (0, 1))
    return range(*(int(midnight.timestamp() // QUARTER_S) for midnight in midnights))
