"""Snapshots of formats 1 and 2, as documents of today's format.

They hold arrays as raw bytes, so the layouts of their records are frozen here.
"""

import math
from typing import Any

import msgpack
import msgspec
import numpy as np

from streamseg.arrays import Floats
from streamseg.inference.decoding.segmenter import Segmenter
from streamseg.inference.decoding.viterbi import FIRST_EMISSION
from streamseg.inference.emissions.scorer import IMPOSSIBLE
from streamseg.inference.ingest.slots import id_hash
from streamseg.inference.linking.rules import sample_s_for
from streamseg.inference.linking.tracklets import PLACE_BITS, RING, Header, Tracklet
from streamseg.inference.options import Options
from streamseg.inference.snapshot import document as new
from streamseg.inference.snapshot.document import Array, Document, Envelope, check_model
from streamseg.inference.trips.conduct import Conduct, Doing, Stretch
from streamseg.inference.trips.counter import Story
from streamseg.inference.trips.summary import Summary
from streamseg.kernels.structs import Structs, copy_by_name
from streamseg.model.types import Bounds, Model
from streamseg.tracks.ids import as_text
from streamseg.tracks.schemas import Part

Old = dict[str, Any]


def _layout(*runs: tuple[Any, ...]) -> np.dtype[Any]:
    """Each run is some fields' names, their type, and perhaps their shape."""
    return np.dtype([(name, *rest) for names, *rest in runs for name in names.split()], align=True)


_TRACK = _layout(
    ("open started has_suspect", "?"),
    ("older newer", "<i4"),
    ("next_step points", "<i8"),
    ("seen_at t_origin", "<f8"),
    ("trusted suspect latest", "<f8", 3),
    ("times", "<f8", 32),
    ("recent", "<f8", (7, 2)),
)
_SPAN = _layout(
    ("points", "<i8"),
    ("t_start t_end", "<f8"),
    ("length stride room", "<i4"),
    ("path", "<f8", (16, 2)),
)
_CURSOR = _layout(("opened edge newest steps index", "<i8"), ("span", _SPAN))
_BUCKET = _layout(("points cell", "<i4"), ("first last", "<f8", 3))
_SUMMARY = _layout(
    ("t_start", "<f8"),
    ("first stride_from", "<f8", 2),
    ("distance_m stopped_s spacing", "<f8"),
    ("length samples shadowed stops route_changes", "<i4"),
    ("classes votes", "<i4", 4),
    ("path", "<f4", (32, 2)),
)
_TRACKLET = _layout(
    ("handle id_hash earlier twin", "<i8"),
    ("twin_offset", "<f8", 2),
    ("t_start", "<f8"),
    ("last", "<f8", 3),
    ("start end", "<f8", 5),
    ("first_sample unsettled samples", "<i8"),
    ("in_sample", "<i4"),
    ("first_segment last_segment", "<i2"),
    ("is_front ready taken rejoined", "?"),
    ("candidates", "<i8", 4),
    ("candidate_t odds messages", "<f8", 4),
    ("claimed", "<f8"),
    ("successor", "<i8"),
    ("best_share", "<f8"),
    ("summary", _SUMMARY),
    ("ring", _layout(("t x y t_first t_last", "<f8")), 16),
)
_DOING: tuple[Doing, ...] = "", "moving", "standing"  # by a tracklet's numbers for its segments


def migrated(envelope: Envelope, model: Model | None) -> Document:
    old: Old = msgpack.unpackb(envelope.body, unicode_errors="surrogatepass")
    check_model(old["model"], model)
    assert model is not None
    old["ids"] = list(map(as_text, old["ids"]))
    old["options"]["counts_every_s"] = old["options"].pop("snapshot_every_s")
    if envelope.format_version == 2:
        old["arrays"] = {name: b"".join(chunks) for name, chunks in envelope.arrays.items()}
    tracks = _tracks(old)
    arrays = _segment_arrays(old, model, envelope.format_version)
    if "chains" in old:
        links, trips = _links_of_format_2(old)
    else:
        links = _links_of_format_1(old, arrays, tracks.records["trusted"], model)
        trips = new.SavedTrips([], Summary.array(0), [])
    return Document(
        camera=old["camera"],
        options=old["options"],
        model=old["model"],
        restarts=old["restarts"],
        clock=old["clock"],
        not_set_back=old.get("not_set_back", False),
        classes=old.get("classes", []),
        tracks=tracks,
        segments=new.SavedSegments(arrays, old["last_labels"]),
        links=links,
        trips=trips,
        counts=_counts(old["counts"]),
        waiting=_waiting(old["waiting"]),
    )


def _tracks(old: Old) -> new.SavedTracks:
    ended = old.get("ended", {"closes": 0, "ids": [], "t": [], "closed_as": []})
    records = np.zeros(len(old["ids"]) + len(ended["ids"]), _TRACK)
    of_open, of_ended = np.split(records, [len(old["ids"])])
    of_open[:] = np.frombuffer(old["arrays"]["tracks"], _TRACK)
    of_ended["latest"][:, 0], of_ended["next_step"] = ended["t"], ended["closed_as"]
    return new.SavedTracks([*old["ids"], *map(as_text, ended["ids"])], records, ended["closes"])


def _segment_arrays(old: Old, model: Model, version: int) -> dict[str, Array]:
    """The paper's methods stored no padding after their states."""
    segmenter, raw = Segmenter(model, Options(**old["options"])), old["arrays"]
    segmenter.reserve(count := len(old["ids"]))
    arrays, raw["switch_bias"] = segmenter.arrays, raw["gates"]
    if not count:
        return arrays
    states = arrays["scores"].shape[-1] if model.method == "default" else len(model.agents)
    arrays["scores"][..., states:] = IMPOSSIBLE
    edges = np.frombuffer(raw["cursors"], _CURSOR)["edge"]
    for name, array in arrays.items():
        target = array[..., :states] if name in ("scores", "first_cuts", "familiarity") else array
        dtype = {"cursors": _CURSOR, "buckets": _BUCKET}.get(name, array.dtype)
        stored = np.frombuffer(raw[name], dtype).reshape(count, -1, *target.shape[2:])
        if version == 1:
            stored = _trellis_of_format_1(name, stored, target.shape, edges)
        copy_by_name(stored.reshape(target.shape), target)
    return arrays


def _trellis_of_format_1(name: str, stored: Array, shape: tuple[int, ...], edges: Array) -> Array:
    """It kept rows of scratch, and its rings of steps were rounded up to a power of two."""
    if name == "first_cuts":
        return stored[:, : shape[1]]
    if name not in ("scores", "switch_bias", "buckets"):
        return stored
    first = FIRST_EMISSION if name == "scores" else 0
    stored = np.delete(stored, 2, axis=1) if name == "scores" else stored
    array, size, old_size = stored[:, : shape[1]].copy(), shape[1] - first, stored.shape[1] - first
    tracks, steps = np.arange(len(array))[:, None], edges[:, None] + 1 + np.arange(size)
    array[tracks, first + steps % size] = stored[tracks, first + steps % old_size]
    return array


def _links_of_format_2(old: Old) -> tuple[new.SavedLinks, new.SavedTrips]:
    """Its tracklets held their trips' summaries, whose paths had no times.

    Where a tracklet's start is decided, that becomes the summary of a passage's earlier pieces. The
    rest are a few seconds long, and their paths are given times at an even pace.
    """
    chains, stored = old["chains"], np.frombuffer(old["arrays"]["tracklets"], _TRACKLET)
    tracklets, summaries = Tracklet.restored(stored), Summary.restored(stored["summary"])
    tracklets["first"], tracklets["shadowed"] = summaries["first"], summaries["shadowed"]
    decided = stored["taken"] | (stored["ready"] & ~stored["odds"].any(axis=1))
    pieces, unclaimed = tracklets["piece"], dict[str, list[Stretch]]()
    copy_by_name(stored["summary"], summaries["ballot"])
    for k in np.argsort(stored["t_start"], kind="stable").tolist():
        tracklet, summary, track = stored[k], stored["summary"][k], chains["ids"][k]
        sample = tracklet["ring"][(tracklet["unsettled"] - 1) % RING]
        has_settled = tracklet["unsettled"] > tracklet["first_sample"]
        t = sample["t"] if has_settled else tracklet["t_start"]
        if decided[k]:
            pieces["passage"][k], pieces["number"][k] = k + 1, 1
            _set_path(pieces[k : k + 1], summary["stride_from"][None], t, t)
        else:
            path = summary["first"] + summary["path"][: summary["length"]]
            _set_path(pieces[k : k + 1], path, summary["t_start"], t)
            pieces["samples"][k], pieces["shadowed"][k] = summary["samples"], summary["shadowed"]
            pieces["ballot"][k] = summaries["ballot"][k]
        if (
            tracklet["first_segment"]
            or tracklet["last_segment"]
            or summary["stops"]
            or summary["route_changes"]
        ):
            conduct = Conduct(
                stops=int(summary["stops"]),
                stopped_s=float(summary["stopped_s"]),
                route_changes=int(summary["route_changes"]),
                begins=_DOING[tracklet["first_segment"]],
                ends=_DOING[tracklet["last_segment"]],
                track=track,
            )
            t_start = float(tracklet["t_start"])
            unclaimed.setdefault(track, []).append(Stretch(t_start, old["clock"], conduct))
    header = Header.array(1)
    header["tick"], header["serial"] = chains["tick"], chains["serial"]
    header["passages"] = len(stored)
    parts = msgspec.convert([each or [] for each in chains["parts"]], list[list[Part]])
    handles, passages = np.frombuffer(chains["handles"], "<i8"), pieces["passage"][decided].tolist()
    stories = [Story([], Conduct())] * len(passages)
    return (
        new.SavedLinks(header, handles, tracklets, chains["ids"], parts),
        new.SavedTrips(passages, summaries[decided], stories, list(unclaimed.items())),
    )


def _links_of_format_1(
    old: Old, arrays: dict[str, Array], lasts: Floats, model: Model
) -> new.SavedLinks:
    """It linked nothing. Each open track begins a passage, with the path of its open segment."""
    count, header = len(old["ids"]), Header.array(1)
    tracklets: Structs[Tracklet] = Tracklet.array(count)
    tracklets["handle"] = (np.arange(count) + 1) << PLACE_BITS | np.arange(count)
    tracklets["id_hash"], tracklets["last"] = list(map(id_hash, old["ids"])), lasts[:count]
    tracklets["ready"] = tracklets["samples"] = tracklets["in_sample"] = 1
    for name, axis in (("t", 0), ("t_first", 0), ("t_last", 0), ("x", 1), ("y", 2)):
        tracklets["ring"][name][:, 0] = lasts[:count, axis]
    for k, span in enumerate(arrays["cursors"]["span"]):
        if span["points"]:
            path, times = span["path"][: span["length"]], (span["t_start"], span["t_end"])
        else:
            path, times = lasts[k : k + 1, 1:], (lasts[k, 0], lasts[k, 0])
        tracklets["t_start"][k], tracklets["first"][k] = times[0], path[0]
        _set_path(tracklets["piece"][k : k + 1], path, *times)
    header["serial"] = count
    header["tick"] = old["clock"] // math.ceil(sample_s_for(model.step_s)) if count else 0
    handles = np.column_stack([tracklets["handle"], np.zeros(count, int)])
    return new.SavedLinks(header, handles, tracklets, old["ids"], [[]] * count)


def _set_path(piece: Array, path: Floats, t_start: float, t_end: float) -> None:
    """Fills an array of one piece with those corners, at even times."""
    path = path if t_end > t_start else path[:1]
    piece["path"][0, : len(path)] = np.column_stack([np.linspace(t_start, t_end, len(path)), path])
    piece["length"], piece["fan"] = len(path), math.inf


def _counts(old: Old) -> new.SavedCounts:
    trips = dict(old.get("trips", ()))
    periods = [[number, segments, trips.get(number, [])] for number, segments in old["periods"]]
    converted = msgspec.convert(periods, list[new.SavedPeriod])
    return new.SavedCounts(Bounds(*old["bounds"]), old["labels"], old["cursor"], converted)


def _waiting(old: Old) -> new.SavedRows | None:
    if not (count := len(old["ids"])):
        return None
    columns = dict(zip("txy", np.frombuffer(old["txy"], "<f8").reshape(3, count), strict=True))
    columns |= dict.fromkeys(("track", "class_code", "entry"), np.arange(count))
    columns["kind"] = np.array(old["kind"], np.uint8)
    texts = {"ids": old["ids"], "classes": old.get("classes") or [""] * count}
    return new.SavedRows(columns, texts, old["entries"])
