"""Choosing the tracks that the report shows one by one."""

from collections import defaultdict
from itertools import zip_longest

import numpy as np

from streamseg.tracks.records import STATIONARY, UNKNOWN, Segment

_COUNT = 12
_MOST_SEGMENTS = 5  # more would not be legible on a card
_KINDS = ("change", "stop", "direct", "unknown")


def choose_examples(visits: list[list[Segment]]) -> list[list[Segment]]:
    """Some of each kind, drawn at random from the longer half, and the same on every run."""
    legible = [visit for visit in visits if len(visit) <= _MOST_SEGMENTS]
    legible.sort(key=lambda visit: -sum(segment["points"] for segment in visit))
    longer = legible[: max(len(legible) // 2, _COUNT)]
    by_kind = defaultdict(list)
    for place in np.random.default_rng(0).permutation(len(longer)):
        by_kind[_kind(longer[place])].append(longer[place])
    in_turn = [visit for each in zip_longest(*by_kind.values()) for visit in each if visit]
    return sorted(in_turn[:_COUNT], key=lambda visit: _KINDS.index(_kind(visit)))


def _kind(visit: list[Segment]) -> str:
    labels = {segment["label"] for segment in visit}
    if UNKNOWN in labels:
        return "unknown"
    if STATIONARY in labels:
        return "stop"
    return "change" if len(labels) > 1 else "direct"
