"""Sending a tracker's frames to Redis without ever holding up its loop."""

from __future__ import annotations

import atexit
import logging
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from streamseg.errors import StreamsegError
from streamseg.streams.client.detections import (
    Detections,
    from_arrays,
    from_detections,
    numbers,
    texts,
)
from streamseg.streams.client.frame_clock import FrameClock
from streamseg.streams.client.sender import Outbox, Queued, Sender
from streamseg.tracks.boxes import Anchor, check_anchor

if TYPE_CHECKING:
    from typing_extensions import Self

log = logging.getLogger(__name__)

_UNTRACKED_FRAMES_TO_WARN = 100  # a tracker takes a few frames to confirm its first track


class Producer:
    """One camera's feed. A thread does the sending, and waits out Redis' absences.

    `redis` is a URL; without it, STREAMSEG_REDIS or the embedded server. `anchor` says which
    point of a box is sent; without it, the one that the camera's model was trained on. At most
    `buffer_frames` frames wait for Redis, and beyond that the oldest are dropped and counted.
    `fps` times the frames by their numbers, as a video file needs. Leave it out for a live camera,
    whose frames are then timed by this machine's clock.
    """

    def __init__(
        self,
        camera: str,
        redis: str | None = None,
        *,
        anchor: Anchor | None = None,
        buffer_frames: int = 3000,
        fps: float | None = None,
    ) -> None:
        check_anchor(anchor)
        if buffer_frames < 1:
            raise StreamsegError(f"buffer_frames must be at least 1, not {buffer_frames}")
        self._outbox = Outbox(buffer_frames)
        self._clock = FrameClock(fps)
        self._untracked = self._untracked_frames = 0
        self._may_lack_tracker = True
        Sender(self._outbox, camera, redis, anchor).start()
        atexit.register(self.close)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def send(
        self,
        detections: Any = None,
        *,
        ids: ArrayLike | None = None,
        x: ArrayLike | None = None,
        y: ArrayLike | None = None,
        boxes: ArrayLike | None = None,
        t: float | None = None,
        ended: Iterable[object] = (),
        classes: ArrayLike | None = None,
        frame: int | None = None,
        widths: ArrayLike | None = None,
        heights: ArrayLike | None = None,
        confidences: ArrayLike | None = None,
    ) -> None:
        """Queue one frame, and return at once.

        Give supervision `Detections` or an Ultralytics result; or `ids` with `x` and `y`; or
        `ids` with `boxes` as rows of left, top, right, bottom; or nothing, for an empty frame.
        `classes` has a name or number for each detection. `ended` lists the tracks that are over.
        `widths` and `heights` give the boxes around `x` and `y`, and `confidences` are from 0 to
        1. Any of these three that is malformed is ignored.

        The time is `t`, in seconds, or the number `frame` over the producer's `fps`. With
        neither, it is one frame after the last or, with no `fps`, the time of the call.
        """
        if self._outbox.closed.is_set():
            raise StreamsegError("this producer is closed: make a new one")
        if detections is not None and ids is x is y is boxes is None:
            seen = from_detections(detections, classes, confidences)
        elif detections is None:
            spare = {"widths": widths, "heights": heights, "confidences": confidences}
            seen = _from_columns(ids, x, y, boxes, classes, spare)
        else:
            raise StreamsegError("give either detections or ids with positions, not both")
        ends = texts(ended, "ended")
        # Ends alone say nothing of the time: the tracker's clock may not be this machine's.
        timeless = ends and t is frame is detections is ids is None
        self._outbox.put(Queued(None if timeless else self._clock.time_s(t, frame), seen, ends))
        self._untracked += seen.untracked
        self._untracked_frames += bool(seen.untracked)
        self._may_lack_tracker &= not seen.ids
        if self._untracked_frames >= _UNTRACKED_FRAMES_TO_WARN:
            self._warn_of_no_tracker()

    def flush(self, timeout_s: float = 5.0) -> bool:
        """Wait for Redis to confirm every queued frame. False if the time ran out first."""
        return self._outbox.wait_until_empty(timeout_s)

    def close(self, timeout_s: float = 5.0) -> None:
        """Flush, count what is still unconfirmed as dropped, and stop the thread."""
        atexit.unregister(self.close)
        self._warn_of_no_tracker()
        try:
            self.flush(timeout_s)
        finally:
            self._outbox.close()

    @property
    def sent_frames(self) -> int:
        return self._outbox.sent_frames

    @property
    def pending_frames(self) -> int:
        return len(self._outbox)

    @property
    def dropped_frames(self) -> int:
        return self._outbox.dropped_frames

    @property
    def dropped_points(self) -> int:
        return self._outbox.dropped_points

    @property
    def untracked_points(self) -> int:
        """Detections that were left out because the tracker had given them no id."""
        return self._untracked

    def _warn_of_no_tracker(self) -> None:
        if self._may_lack_tracker and self._untracked:
            self._may_lack_tracker = False
            log.warning(
                "none of the %d detections so far has a tracker id, so no point was sent: "
                "pass them through a tracker, as with model.track() in place of model.predict()",
                self._untracked,
            )


def _from_columns(
    ids: Any, x: Any, y: Any, boxes: Any, classes: Any, spare: dict[str, Any]
) -> Detections:
    if ids is x is y is boxes is None:
        return from_arrays((), (), 2, classes)
    if ids is not None and boxes is not None and x is y is None:
        return from_arrays(ids, boxes, 4, classes, **spare)
    if ids is None or x is None or y is None or boxes is not None:
        raise StreamsegError("give ids with x and y, or ids with boxes")
    x, y = numbers(x), numbers(y)
    if x.ndim != 1 or x.shape != y.shape:
        raise StreamsegError(f"x and y must be flat and equally long, not {x.shape} and {y.shape}")
    return from_arrays(ids, np.column_stack((x, y)), 2, classes, **spare)
