"""Running the engine's linker over a recording."""

from typing import NamedTuple

import numpy as np

from streamseg.arrays import Floats, Ints
from streamseg.inference.ingest.slots import Slots
from streamseg.inference.ingest.validation import as_rows
from streamseg.inference.linking.linker import FOR_EVER_S, Linker, clock_at
from streamseg.inference.linking.parts import joined_parts
from streamseg.inference.linking.passages import Pieces
from streamseg.inference.linking.pieces import Piece
from streamseg.inference.linking.rules import INNER, LinkRules
from streamseg.inference.linking.tracklets import ENDED, LINKED, Tracklet
from streamseg.inference.options import Options
from streamseg.kernels.structs import Structs
from streamseg.model.scale import Scale
from streamseg.tracks.points import Points
from streamseg.tracks.schemas import Part


class Chained(NamedTuple):
    """What the linker made of a recording. A chain is the tracklets of one passage."""

    pieces: Pieces  # of all the passages; an id in a part is a track's number in the points
    lasts: Structs[Tracklet]  # the last tracklet of each chain
    linked: Structs[Tracklet]  # every other tracklet
    successors: Structs[Tracklet]  # the tracklet that follows each of `linked`

    @property
    def parts(self) -> list[list[Part]]:
        """Those of each passage, in the order in which the passages ended."""
        so_far, ended, (records, of_pieces) = dict[int, list[Part]](), [], self.pieces
        for passage, is_last, own in zip(
            records["passage"], records["is_last"], of_pieces, strict=True
        ):
            so_far[passage] = joined_parts(so_far.get(passage, []), own)
            if is_last:
                ended.append(so_far.pop(passage))
        return ended


def chain(points: Points, scale: Scale, rules: Structs[LinkRules]) -> Chained:
    """Link a whole recording, whose points are in time order, as the engine would link it live."""
    slots = Slots(0, [str(number) for number in range(len(points.ids))])
    rows = as_rows(points, np.arange(len(points.ids)), slots.classes)
    rows["clock"] = points.t
    rows["opens"] = _time_since_last(points) > Options().gap_for(scale.step_s)
    rules = rules.copy()
    rules["by_cell"][0, INNER] = 0  # nobody is held, since the gates are not known yet
    linker = Linker(scale, rules, Options())
    records, parts, lasts, linked, successors = [], [], [], [], []
    for own in (rows, clock_at(points.t[-1] + FOR_EVER_S)):
        for log, pieces in linker.runs(own, slots):
            tracklets, links = linker.pool.tracklets, log[log["kind"] == LINKED]
            lasts.append(tracklets.take(log["place"][log["kind"] == ENDED]))
            linked.append(tracklets.take(links["place"]))
            successors.append(tracklets.take(links["other"]))
            records.append(pieces.records)
            parts += pieces.parts
    return Chained(
        Pieces(Piece.joined(records), parts), *map(Tracklet.joined, (lasts, linked, successors))
    )


def chain_of_row(points: Points, parts: list[list[Part]]) -> Ints:
    """For each point, the index in `parts` of the chain that holds it, or -1 if none does.

    If two chains claim one id at the same time, the later chain in `parts` gets those points.
    """
    order = np.argsort(points.track, kind="stable")
    edges, t = np.searchsorted(points.track[order], np.arange(len(points.ids) + 1)), points.t[order]
    owner = np.full(len(points), -1)
    for number, own in enumerate(parts):
        for part in own:
            first, stop = edges[int(part.track)], edges[int(part.track) + 1]
            times = t[first:stop]
            span = times.searchsorted(part.t_start), times.searchsorted(part.t_end, "right")
            owner[order[first + span[0] : first + span[1]]] = number
    return owner


def _time_since_last(points: Points) -> Floats:
    order = np.argsort(points.track, kind="stable")
    since = np.empty(len(points))
    same_track = np.diff(points.track[order], prepend=-1) == 0
    since[order] = np.where(same_track, np.diff(points.t[order], prepend=0), np.inf)
    return since
