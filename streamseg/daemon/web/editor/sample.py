"""A camera's recent passages, for the editor to show and to count."""

import secrets
from collections.abc import Iterator
from typing import Any

import numpy as np

from streamseg.arrays import Floats
from streamseg.daemon.history.dating import Pin
from streamseg.daemon.history.filing import Dating
from streamseg.daemon.passages.counting import Setup, passages_of
from streamseg.daemon.passages.reader import Batch, KeptPassages
from streamseg.inference.engine import Engine
from streamseg.inference.linking.passages import Pieces
from streamseg.inference.options import Options
from streamseg.model.places import NO_PLACES
from streamseg.model.scale import Scale
from streamseg.model.types import Model
from streamseg.streams.codec.parse import parse_entries
from streamseg.streams.server.connection import Client
from streamseg.streams.server.entries import Pager
from streamseg.streams.server.keys import CameraKeys
from streamseg.tracks.boxes import DEFAULT_ANCHOR
from streamseg.tracks.points import POINT, Points

MOST_PIECES = 1000
MOST_POINTS, MOST_ENTRIES = 50_000, 100_000  # of the input, where no passages are kept
_PAGE_ENTRIES = 256
_STRAYS = 0.005  # the share of positions on each side that the bounds leave out
_AS_SENT = Dating(Pin(0.0, 0.0, 0.0))  # only lengths of time are shown


class Sample:
    """Pieces in the order of their making, and their paths in the order of `passages_of`."""

    def __init__(self, batches: list[Batch]) -> None:
        self.id, self.batches = secrets.token_hex(8), batches
        passages = passages_of(batches, Setup(None, NO_PLACES, Options(), (0, 0)))
        self.paths = [np.array(passage.path)[:, 1:].copy() for passage in passages]
        self._ends: list[Floats] = []
        self._breaks: list[Floats] = []
        for piece, parts in (each for batch in batches for each in zip(*batch.pieces, strict=True)):
            path = piece["path"][: piece["length"]]
            self._ends += [path[0, 1:]] * int(piece["number"] == 0)
            self._ends += [path[-1, 1:]] * int(piece["is_last"])
            self._breaks += [_position(path, part.t_end) for part in parts[:-1]]

    def document(self) -> dict[str, Any]:
        """`ends` are where passages began and ended, and `breaks` where a tracker lost one."""
        bounds = _bounds(np.concatenate(self.paths)) if self.paths else None
        return {
            "id": self.id,
            "bounds": bounds,
            "paths": list(map(_rounded, self.paths)),
            "ends": _rounded(self._ends),
            "breaks": _rounded(self._breaks),
        }


def recent_sample(
    client: Client,
    keys: CameraKeys,
    model: Model | None,
    size: tuple[float, float] | None,
    options: Options,
) -> Sample:
    """A camera that no worker has served keeps no passages, so its latest input is linked here."""
    kept = list(KeptPassages(client, keys).latest(MOST_PIECES))
    return Sample(kept or _linked(_recent_points(client, keys, model), model, size, options))


def _recent_points(client: Client, keys: CameraKeys, model: Model | None) -> list[Points]:
    pager, pages = Pager(client, keys.points, _PAGE_ENTRIES), list[Points]()
    position, points, entries = None, 0, 0
    while points < MOST_POINTS and entries < MOST_ENTRIES and (page := pager.before(position)):
        position, entries = page[-1][0], entries + len(page)
        pages.append(parse_entries(page[::-1], model.anchor if model else DEFAULT_ANCHOR).batch)
        points += int(np.count_nonzero(pages[-1].column("kind") == POINT))
    return pages[::-1]


def _linked(
    pages: list[Points], model: Model | None, size: tuple[float, float] | None, options: Options
) -> list[Batch]:
    if not (scene := model or (Scale.of_view(*size) if size else _scale_of(pages))):
        return []
    engine = Engine(scene, options)
    outputs = [*(engine.push(page, with_counts=False) for page in pages), engine.finish()]
    batches = [
        Batch(pieces, tuple(output.class_names), source, scale, _AS_SENT, life=0)
        for output in outputs
        for pieces, (scale, source) in zip(output.pieces, output.linked_with, strict=True)
    ]
    return list(_latest(batches))[::-1]


def _scale_of(pages: list[Points]) -> Scale | None:
    """For a view of unknown size, which is taken to reach as far as the points do."""
    rows = [np.column_stack([page.x, page.y])[page.column("kind") == POINT] for page in pages]
    positions = np.concatenate([np.zeros((0, 2)), *rows])
    positions = positions[np.isfinite(positions).all(axis=1)]
    side = max(map(abs, _bounds(positions))) if len(positions) else 0
    return Scale.of_view(side, side) if side else None


def _latest(batches: list[Batch]) -> Iterator[Batch]:
    """The last MOST_PIECES, the last batch first."""
    room = MOST_PIECES
    for batch in reversed(batches):
        records, parts = batch.pieces
        if room > 0:
            yield batch._replace(pieces=Pieces(records[-room:], parts[-room:]))
        room -= len(parts)


def _position(path: Floats, t: float) -> Floats:
    return np.array([np.interp(t, path[:, 0], path[:, axis]) for axis in (1, 2)])


def _bounds(positions: Floats) -> list[float]:
    return list(np.quantile(positions, [_STRAYS, 1 - _STRAYS], axis=0).ravel().tolist())


def _rounded(positions: Floats | list[Floats]) -> Any:
    return np.round(positions, 4).tolist()
