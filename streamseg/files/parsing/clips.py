"""Placing files in time: consecutive videos end to end, and all of them from a start date."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from streamseg.errors import StreamsegError
from streamseg.files.options import ReadOptions
from streamseg.files.parsing.times import DATED_FROM_S


class Clip(NamedTuple):
    """The times that a file's rows cover, whether or not they become points."""

    name: str
    first_s: float
    last_s: float
    frame_s: float


def offsets(clips: Sequence[Clip | None], options: ReadOptions, notes: list[str]) -> list[float]:
    """The seconds to add to each file's times. None stands for a video in which nothing moved."""
    filled = [clip for clip in clips if clip]
    end_to_end = options.consecutive or options.clip_length
    dated = [clip.name for clip in filled if clip.first_s >= DATED_FROM_S]
    if dated and (end_to_end or options.start_time):
        raise StreamsegError(
            f"{dated[0]}: its times have dates already;"
            " leave out --start-time, --consecutive and --clip-length"
        )
    if options.clip_length:
        _check_lengths(filled, options.clip_length)
        return [options.start_s + place * options.clip_length for place in range(len(clips))]
    if not end_to_end:
        return [options.start_s] * len(clips)
    if len(filled) < len(clips):
        notes.append("an empty file takes no time; give --clip-length to keep its place")
    # Frames that count from 1 bring the step from one video to the next with them.
    counts_from_0 = any(clip.first_s == 0 for clip in filled)
    starts = [0.0]
    for clip in clips[:-1]:
        starts.append(starts[-1] + (clip.last_s + counts_from_0 * clip.frame_s if clip else 0))
    return [options.start_s + start for start in starts]


def doubt_overlap(clips: Sequence[Clip], notes: list[str]) -> None:
    for earlier, later in pairwise(sorted(clips, key=lambda clip: clip.first_s)):
        if later.first_s < earlier.last_s or later.first_s == earlier.first_s:
            cure = (
                "give one camera's files, each once"
                if later.first_s >= DATED_FROM_S
                else "if they are videos that follow one another, give --consecutive"
            )
            notes.append(
                f"{earlier.name} and {later.name} overlap in time, so their tracks are mixed"
                f" as if seen at once; {cure}"
            )
            return


def _check_lengths(clips: Sequence[Clip], length_s: float) -> None:
    for clip in clips:
        if clip.last_s > length_s + clip.frame_s:
            raise StreamsegError(
                f"{clip.name}: it runs to {clip.last_s:g} s, past --clip-length {length_s:g};"
                " check that and --fps"
            )
