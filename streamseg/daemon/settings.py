"""What a worker is told. Light to import, since the command line takes its defaults from here."""

from dataclasses import dataclass

from streamseg.errors import StreamsegError
from streamseg.inference.options import Options
from streamseg.streams.server.keys import check_camera_name

_LONGEST_S = 1e9
_USUAL_SILENCE_S = 10.0


@dataclass(frozen=True)
class Settings:
    cameras: tuple[str, ...] = ()  # none: every camera that there are places or a model for
    drain: bool = False
    max_cameras: int = 1000
    lease_s: float = 5.0
    silence_s: float | None = None  # see `silence_for`
    checkpoint_s: float = 30.0
    keep_points_s: float = 600.0
    keep_segments_s: float = 2 * 86400.0
    keep_trips_s: float = 7 * 86400.0
    keep_counts_s: float = 3600.0
    keep_events_s: float = 7 * 86400.0
    keep_history_s: float = 400 * 86400.0
    keep_passages_s: float = 30 * 86400.0
    keep_passages_mb: float = 100.0  # for each camera
    outage_s: float | None = None  # None: by how the camera sends
    await_models: bool = False  # a named camera with no model is being learned, and is no fault

    def __post_init__(self) -> None:
        for camera in self.cameras:
            check_camera_name(camera)
        for flag, value, least in (
            ("--max-cameras", self.max_cameras, 1),
            ("--lease", self.lease_s, 0.2),
            ("--silence", self.silence_s, 0.1),
            ("--checkpoint", self.checkpoint_s, 0),
            ("--keep-points", self.keep_points_s, 0),
            ("--keep-segments", self.keep_segments_s, 0),
            ("--keep-trips", self.keep_trips_s, 0),
            ("--keep-counts", self.keep_counts_s, 0),
            ("--keep-events", self.keep_events_s, 0),
            ("--keep-history", self.keep_history_s, 0),
            ("--keep-passages", self.keep_passages_s, 0),
            ("--keep-passages-mb", self.keep_passages_mb, 0),
        ):
            if value is not None and not least <= value <= _LONGEST_S:
                raise StreamsegError(
                    f"{flag} must be from {least} to {_LONGEST_S:.0f}, not {value}"
                )
        if self.outage_s is not None and not 1 <= self.outage_s <= 86400:
            raise StreamsegError(f"--outage must be from 1 to 86400, not {self.outage_s}")

    def silence_for(self, options: Options, step_s: float) -> float:
        """A tracker may send nothing while someone stands, so silence must allow for the gap."""
        if self.silence_s is None:
            return max(_USUAL_SILENCE_S, options.gap_for(step_s), options.trip_wait_s)
        return max(self.silence_s, options.gap_s or 0.0)

    @property
    def renew_s(self) -> float:
        return min(1.0, self.lease_s / 4)

    @property
    def tick_s(self) -> float:
        """How often a worker looks up from its input."""
        return min(0.2, self.renew_s)
