"""The engine's options, the same for every command that runs it."""

from dataclasses import replace
from typing import Annotated, Any

import typer

from streamseg.errors import StreamsegError
from streamseg.inference.options import Options


def setting(flag: str, metavar: str | None, text: str) -> Any:
    """An option that can also be given as a variable: --keep-points as STREAMSEG_KEEP_POINTS."""
    variable = "STREAMSEG_" + flag.removeprefix("--").replace("-", "_").upper()
    return typer.Option(flag, envvar=variable, metavar=metavar, help=text)


_DEFAULT = Options()
_WINDOWS = ",".join(f"{window_s:g}" for window_s in _DEFAULT.windows_s)


Lag = Annotated[
    int,
    setting(
        "--lag",
        "STEPS",
        "How many of the model's time steps to wait before a cut between two segments is final.",
    ),
]
Gap = Annotated[
    float | None,
    setting(
        "--gap",
        "SECONDS",
        "Close a track that has had no point for this long. Default: 8 of the model's "
        "time steps, and at least 5 s.",
    ),
]
TripWait = Annotated[
    float,
    setting(
        "--trip-wait",
        "SECONDS",
        "Keep a trip open this long for a person whom the tracker has lost to reappear.",
    ),
]
StillWait = Annotated[
    float,
    setting(
        "--still-wait",
        "SECONDS",
        "Wait this long for a person who was lost while still, away from gates and edges. "
        "They stay in their zone meanwhile.",
    ),
]
ShortestVisit = Annotated[
    float, setting("--shortest-visit", "SECONDS", "A shorter stay in a zone is no visit.")
]
StepOut = Annotated[
    float,
    setting("--step-out", "SECONDS", "A visit ends when the person has been outside for longer."),
]
MaxTracks = Annotated[
    int, setting("--max-tracks", "N", "The most tracks that one camera may have open at once.")
]
MaxIdLength = Annotated[
    int, setting("--max-id-length", "N", "The most characters that a track's id may have.")
]


def track_options(
    lag: Lag = _DEFAULT.lag_steps,
    gap: Gap = _DEFAULT.gap_s,
    trip_wait: TripWait = _DEFAULT.trip_wait_s,
    max_tracks: MaxTracks = _DEFAULT.max_tracks,
    max_id_length: MaxIdLength = _DEFAULT.max_id_length,
    still_wait: StillWait = _DEFAULT.still_wait_s,
) -> Options:
    """For commands that read files, and so give no rolling counts."""
    return Options(lag, gap, trip_wait, max_tracks, max_id_length, (), still_wait_s=still_wait)


def count_options(
    lag: Lag = _DEFAULT.lag_steps,
    gap: Gap = _DEFAULT.gap_s,
    trip_wait: TripWait = _DEFAULT.trip_wait_s,
    max_tracks: MaxTracks = _DEFAULT.max_tracks,
    max_id_length: MaxIdLength = _DEFAULT.max_id_length,
    still_wait: StillWait = _DEFAULT.still_wait_s,
    shortest_visit: ShortestVisit = _DEFAULT.shortest_visit_s,
    step_out: StepOut = _DEFAULT.step_out_s,
) -> Options:
    """For commands that read files and count at places."""
    options = track_options(lag, gap, trip_wait, max_tracks, max_id_length, still_wait)
    return replace(options, shortest_visit_s=shortest_visit, step_out_s=step_out)


def engine_options(
    lag: Lag = _DEFAULT.lag_steps,
    gap: Gap = _DEFAULT.gap_s,
    trip_wait: TripWait = _DEFAULT.trip_wait_s,
    max_tracks: MaxTracks = _DEFAULT.max_tracks,
    max_id_length: MaxIdLength = _DEFAULT.max_id_length,
    still_wait: StillWait = _DEFAULT.still_wait_s,
    shortest_visit: ShortestVisit = _DEFAULT.shortest_visit_s,
    step_out: StepOut = _DEFAULT.step_out_s,
    windows: Annotated[
        str,
        setting(
            "--windows",
            "SECONDS,...",
            "The lengths of time that the rolling counts look back over.",
        ),
    ] = _WINDOWS,
    counts_every: Annotated[
        float,
        setting(
            "--counts-every",
            "SECONDS",
            "How often to write the rolling counts, by the camera's clock.",
        ),
    ] = _DEFAULT.counts_every_s,
    grid: Annotated[
        int,
        setting(
            "--grid",
            "N",
            "Cells along each side of the occurrence map, which shows where routes meet.",
        ),
    ] = _DEFAULT.grid,
) -> Options:
    try:
        windows_s = tuple(float(window) for window in windows.split(","))
    except ValueError:
        raise StreamsegError(f"--windows takes seconds such as 60,900, not {windows!r}") from None
    return Options(
        lag_steps=lag,
        gap_s=gap,
        trip_wait_s=trip_wait,
        max_tracks=max_tracks,
        max_id_length=max_id_length,
        windows_s=windows_s,
        counts_every_s=counts_every,
        grid=grid,
        still_wait_s=still_wait,
        shortest_visit_s=shortest_visit,
        step_out_s=step_out,
    )
