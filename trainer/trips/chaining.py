"""Running the engine's linker over a recording."""

from typing import NamedTuple

import numpy as np

from streamseg.arrays import Floats, Ints, Structs
from streamseg.inference.ingest.slots import Slots
from streamseg.inference.ingest.validation import Rows
from streamseg.inference.linking.chains import Chains
from streamseg.inference.linking.rules import LinkRules, limits_for
from streamseg.inference.linking.tracklets import LINKED, RAW, TRACKLET
from streamseg.inference.options import Options
from streamseg.tracks.points import Points
from streamseg.tracks.records import Part


class Chained(NamedTuple):
    """What the linker made of a recording. A chain is the tracklets taken for one object."""

    lasts: Structs  # the last tracklet of each chain, which holds the summary of it all
    parts: list[list[Part]]  # of each chain; an id here is a track's number in the points
    linked: Structs  # every tracklet that is not the last of its chain
    successors: Structs  # the tracklet that follows each of `linked`


def chain(points: Points, rules: LinkRules, step_s: float) -> Chained:
    """Link a whole recording, whose points are in time order, as the engine would link it live."""
    slots = Slots(0, [str(number) for number in range(len(points.ids))])
    rows = Rows.blank(len(points))
    rows.slot[:], rows.x[:], rows.y[:] = points.track, points.x, points.y
    rows.t[:] = rows.clock[:] = points.t
    rows.opens[:] = _time_since_last(points) > Options().gap_for(step_s)
    chains = Chains(rules, limits_for(step_s, Options()))
    lasts, linked, successors = ([np.zeros(0, RAW)] for _ in range(3))
    parts: list[list[Part]] = []
    for run in (chains.take(rows, (0, len(points)), slots), chains.finish(points.t[-1], slots)):
        for finished in run:
            pool = chains.pool.tracklets.view(RAW)
            lasts.append(pool[finished.chains[0]])
            linked.append(pool[np.sort(finished.log["place"][finished.log["kind"] == LINKED])])
            successors.append(pool[linked[-1].view(TRACKLET)["successor"]])
            parts += finished.parts_by_chain()
    joined = [np.concatenate(part).view(TRACKLET) for part in (lasts, linked, successors)]
    return Chained(joined[0], parts, joined[1], joined[2])


def chain_of_row(points: Points, parts: list[list[Part]]) -> Ints:
    """For each point, the index in `parts` of the chain that holds it, or -1 if none does.

    If two chains claim one id at the same time, the later chain in `parts` gets those points.
    """
    order = np.argsort(points.track, kind="stable")
    edges, t = np.searchsorted(points.track[order], np.arange(len(points.ids) + 1)), points.t[order]
    owner = np.full(len(points), -1)
    for number, own in enumerate(parts):
        for part in own:
            first, stop = edges[int(part["track"])], edges[int(part["track"]) + 1]
            times = t[first:stop]
            span = times.searchsorted(part["t_start"]), times.searchsorted(part["t_end"], "right")
            owner[order[first + span[0] : first + span[1]]] = number
    return owner


def _time_since_last(points: Points) -> Floats:
    order = np.argsort(points.track, kind="stable")
    since = np.empty(len(points))
    same_track = np.diff(points.track[order], prepend=-1) == 0
    since[order] = np.where(same_track, np.diff(points.t[order], prepend=0), np.inf)
    return since
