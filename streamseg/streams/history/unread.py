"""Whether the history lacks input that has already reached Redis."""

import time
from collections.abc import Sequence

from streamseg.streams.server.commands import Command, run
from streamseg.streams.server.connection import Client
from streamseg.streams.server.keys import CameraKeys
from streamseg.streams.store.status import read_status

_PATIENCE_S, _POLL_S = 1.0, 0.02


def unread_entries(client: Client, cameras: Sequence[str]) -> dict[str, int]:
    """By camera, how many of the entries that were there at this call are unread, if any are.

    A live camera is always a few entries behind, so its worker is given a moment to read those.
    """
    # Taken before the lags, so that their sum is never beyond the end of the input.
    starts = {camera: _entries_read(client, camera) for camera in cameras}
    statuses, unread = read_status(client, cameras), {}
    deadline = time.monotonic() + _PATIENCE_S
    for status in statuses:
        camera, left = status["camera"], status["lag_entries"]
        end = starts[camera] + left
        while left > 0 and status["owner"]:
            left = end - _entries_read(client, camera)
            if left <= 0 or time.monotonic() > deadline:
                break
            time.sleep(_POLL_S)
        if left > 0:
            unread[camera] = left
    return unread


def _entries_read(client: Client, camera: str) -> int:
    state = CameraKeys(camera).state
    return int(run(client, Command(state, ("HGET", state, "position"))) or 0)
