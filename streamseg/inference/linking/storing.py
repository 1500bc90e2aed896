"""The tracklets' part of an engine's snapshot."""

import math
from typing import Any

import numpy as np

from streamseg.arrays import Floats, Ints, Structs
from streamseg.inference.ingest.slots import Slots
from streamseg.inference.linking import summary, tracklets
from streamseg.inference.linking.chains import Chains
from streamseg.inference.linking.linker import OBJECTS_PER_ID
from streamseg.inference.linking.rules import PLACE_MASK


def stored(chains: Chains, slots: Ints) -> dict[str, Any]:
    """All but the tracklets' records. `slots` are the open tracks', in the snapshot's order."""
    chains.reserve_slots(int(slots.max(initial=-1)) + 1)
    header, (ids, parts) = chains.pool.header, chains.parts.stored(chains.live)
    return {
        "tick": header["tick"].item(),
        "serial": header["serial"].item(),
        "places": chains.live.tolist(),
        "handles": chains.handles[slots].tobytes(),
        "ids": ids,
        "parts": parts,
    }


def restore(chains: Chains, saved: dict[str, Any], raw_records: bytes) -> None:
    """Each tracklet gets its old place, since handles hold that."""
    live = saved["places"]
    chains.handles = np.frombuffer(saved["handles"], np.int64).reshape(-1, OBJECTS_PER_ID).copy()
    records = np.frombuffer(raw_records, tracklets.TRACKLET)
    pointers = (
        chains.handles,
        records["handle"],
        records["earlier"],
        records["twin"],
        records["candidates"],
    )
    places = max(int((handles & PLACE_MASK).max(initial=0)) for handles in pointers) + 1
    chains.grow(max(places, len(chains.pool.tracklets)))
    pool = chains.pool
    pool.tracklets.view(tracklets.RAW)[live] = records.view(tracklets.RAW)
    free = np.setdiff1d(np.arange(len(pool.tracklets)), live)[::-1]
    pool.live[: len(live)], pool.free[: len(free)] = live, free
    pool.header["tick"], pool.header["serial"] = saved["tick"], saved["serial"]
    pool.header["live"], pool.header["free"] = len(live), len(free)
    for place, track, earlier in zip(live, saved["ids"], saved["parts"], strict=True):
        chains.parts.restore(place, track, earlier or ())


def begin_from_segments(
    chains: Chains, slots: Slots, spans: Structs, lasts: Floats, clock: float
) -> None:
    """Starts a trip for each open track, from the path of its open segment and its last point."""
    rules = chains.rules
    chains.reserve_slots(len(slots.ids))
    chains.grow(len(chains.pool.tracklets) + len(slots.ids))
    # As records, their fields are attributes, so the kernels' helpers run on them in Python.
    pool = chains.pool._replace(header=chains.pool.header.view(np.recarray))
    records = chains.pool.tracklets.view(np.recarray)
    pool.header["tick"] = math.floor(clock / rules.tick_s) if slots.ids else 0
    for slot, (span, last) in enumerate(zip(spans, lasts.tolist(), strict=True)):
        path = span["path"][: span["length"]].tolist() if span["points"] else [last[1:]]
        chains.handles[slot, 0] = handle = tracklets.allocate(pool)
        place = handle & PLACE_MASK
        chains.parts.restore(place, slots.ids[slot], ())
        new = records[place]
        new.handle, new.id_hash = handle, slots.hashes[slot]
        t_start = span["t_start"] if span["points"] else last[0]
        tracklets.begin(new, (t_start, path[0][0], path[0][1]), rules)
        for x, y in path:
            summary.move_to(new.summary, x, y, rules)
        tracklets.add_point(new, tuple(last), rules)
        new.ready = True
