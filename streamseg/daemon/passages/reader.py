"""Reading a camera's kept passages back, as its engine gave them."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import datetime, tzinfo
from typing import NamedTuple

import numpy as np

from streamseg.arrays import Bools, Floats, Ints
from streamseg.daemon.history.filing import Dating
from streamseg.daemon.passages.dates import BEYOND_S, known_dating, piece_dates, spans_of
from streamseg.daemon.passages.table import IS_LAST, NUMBER, PASSAGE, POSITION, SETTING, Table
from streamseg.errors import StreamsegError
from streamseg.inference.linking.passages import Pieces
from streamseg.model.scale import Scale
from streamseg.streams.history.stored import QUARTER_S
from streamseg.streams.server.connection import Client
from streamseg.streams.server.keys import CameraKeys
from streamseg.streams.store.passages import Dates, merged, read_block, read_index
from streamseg.tracks.record_ids import Source

_PASSAGE_BITS = 44  # of a passage's key; its engine's life is in the rest


class Batch(NamedTuple):
    """Pieces in a row that have all this in common. They are as in `Output.pieces`, less `row`."""

    pieces: Pieces
    class_names: tuple[str, ...]
    source: Source
    scale: Scale  # that they were linked at, with one pace for the whole view
    dating: Dating  # `dating.date_of(t, t_closed)` is where the history has what they show
    life: int  # where it changes, passages under way were lost, and are numbered anew


class PassagesChangedError(StreamsegError):
    """A block was dropped or deleted while it was being read."""


@dataclass(frozen=True)
class Selection:
    """Every kept piece of some passages, in the order in which they were written."""

    _kept: "KeptPassages"
    _chosen: list[tuple[bytes, Bools]]  # blocks, each with the rows that are wanted

    def __len__(self) -> int:
        """The number of pieces."""
        return sum(int(wanted.sum()) for _, wanted in self._chosen)

    def __iter__(self) -> Iterator[Batch]:
        for data, wanted in self._chosen:
            yield from self._kept.batches_of(Table.decoded(data).take(wanted))


class KeptPassages:
    """Those that a camera had when this was made, however its daemon goes on."""

    def __init__(self, client: Client, keys: CameraKeys) -> None:
        self._client, self._keys = client, keys
        self.index = index = read_index(client, keys)
        self._names = list(index.blocks)
        self._dates = [index.dates_of(block.spans) for block in index.blocks.values()]
        self._stops = [block.stop for block in index.blocks.values()]
        self._new = b""  # the chunks, as one more block
        if index.chunks:
            new = Table.joined([Table.decoded(chunk) for chunk in index.chunks])
            self._new = new.encoded(packed=False)
            self._dates.append(index.dates_of(spans_of(new)))
            self._stops.append(index.written)

    @property
    def dates(self) -> list[Dates]:
        """The spans of time in which there are any, in order."""
        return merged([span for spans in self._dates for span in spans])

    @property
    def kept_since(self) -> float | None:
        return self.dates[0][0] if self._dates else None

    @property
    def gaps(self) -> list[Dates]:
        """The spans of time that may have had passages which are not here."""
        if not self.index.is_kept:
            return [(-math.inf, math.inf)]
        return merged([*self.index.before, *self.index.dropped])

    def is_whole(self, start_s: float, stop_s: float) -> bool:
        return not _any_within(self.gaps, start_s, stop_s)

    def check_kept(self) -> None:
        if not self.index.is_kept:
            raise StreamsegError(
                f"camera {self._keys.camera} has no kept passages: `streamseg status` lists the "
                "cameras, and `run` keeps passages unless --keep-passages is 0"
            )

    def check_whole(self, start_s: float, stop_s: float, zone: tzinfo) -> None:
        self.check_kept()
        if gaps := [gap for gap in self.gaps if _any_within([gap], start_s, stop_s)]:
            whole_from_s = (gaps[-1][1] // QUARTER_S + 1) * QUARTER_S
            first, last = (datetime.fromtimestamp(s, zone) for s in (gaps[0][0], whole_from_s))
            raise StreamsegError(
                f"passages of camera {self._keys.camera} between {first:%Y-%m-%dT%H:%M} and "
                f"{last:%Y-%m-%dT%H:%M} ({zone}) are gone or were never kept: choose a period "
                "outside those times"
            )

    def select(self, start_s: float = -math.inf, stop_s: float = math.inf) -> Selection:
        """The passages that may show anything in that period, with their pieces outside it too."""
        start_s, stop_s = start_s - BEYOND_S, stop_s + BEYOND_S
        blocks = {
            number: self._read(number)
            for number, spans in enumerate(self._dates)
            if _any_within(spans, start_s, stop_s)
        }
        passages = np.unique(_joined(each.within(start_s, stop_s) for each in blocks.values()))
        if not len(passages):
            return Selection(self, [])
        self._complete(blocks, passages)
        chosen = [(b.data, np.isin(b.passages, passages)) for _, b in sorted(blocks.items())]
        return Selection(self, [each for each in chosen if each[1].any()])

    def latest(self, pieces: int) -> Iterator[Batch]:
        """The last so many pieces. The first few may carry on passages that began before."""
        position = self.index.written - pieces
        for number, stop in enumerate(self._stops):
            if stop > position:
                table = Table.decoded(self._data(number))
                yield from self.batches_of(table.take(table.pieces[:, POSITION] >= position))

    def batches_of(self, table: Table) -> Iterator[Batch]:
        starts = np.flatnonzero(np.diff(table.pieces[:, SETTING], prepend=-1))
        for run in table.split(starts.tolist()) if len(starts) else ():
            life, restarts, class_names, scale, dating = run.settings[run.pieces[0, SETTING]]
            source, dating = Source(self._keys.camera, restarts), known_dating(dating, self.index)
            yield Batch(run.as_pieces(), class_names, source, scale.as_scale(), dating, life)

    def _complete(self, blocks: dict[int, "_Read"], passages: Ints) -> None:
        """Adds the blocks that hold more of those passages."""
        known = sorted(blocks)
        for number in range(known[0], known[-1]):  # another date's may lie between
            if number not in blocks and _lacking(blocks, passages, number):
                blocks[number] = self._read(number)
        unbegun = np.setdiff1d(passages, _joined(each.begun for each in blocks.values()))
        for number in reversed(range(known[0])):
            if not len(unbegun):
                break
            blocks[number] = self._read(number)
            unbegun = np.setdiff1d(unbegun, blocks[number].begun)
        unended = np.setdiff1d(passages, _joined(each.ended for each in blocks.values()))
        for number in range(known[-1] + 1, len(self._stops)):
            if not len(unended):
                break
            blocks[number] = block = self._read(number)
            unended = np.setdiff1d(unended, block.ended)
            unended = unended[unended >> _PASSAGE_BITS >= block.passages[-1] >> _PASSAGE_BITS]

    def _read(self, number: int) -> "_Read":
        table = Table.decoded(data := self._data(number))
        passages, pieces = passage_keys(table), table.pieces
        begun, ended = passages[pieces[:, NUMBER] == 0], passages[pieces[:, IS_LAST] == 1]
        return _Read(data, passages, piece_dates(table, self.index), begun, ended)

    def _data(self, number: int) -> bytes:
        if number == len(self._names):
            return self._new
        if (data := read_block(self._client, self._keys, self._names[number])) is None:
            raise PassagesChangedError(
                f"some passages of camera {self._keys.camera} were dropped while they were being "
                "read: try again"
            )
        return data


class _Read(NamedTuple):
    """A block, and enough of each of its pieces to choose by."""

    data: bytes
    passages: Ints  # their keys
    dates: Floats
    begun: Ints  # the passages whose first pieces are here
    ended: Ints

    def within(self, start_s: float, stop_s: float) -> Ints:
        return self.passages[(self.dates[:, 0] < stop_s) & (self.dates[:, 1] >= start_s)]


def passage_keys(table: Table) -> Ints:
    """For each piece, a number that only its passage has on the camera."""
    lives = np.array([setting.life for setting in table.settings])[table.pieces[:, SETTING]]
    return np.asarray(lives << _PASSAGE_BITS | table.pieces[:, PASSAGE])


def _lacking(blocks: dict[int, _Read], passages: Ints, number: int) -> bool:
    """Whether any of those passages may have a piece in the block of that number."""
    over = _joined(each.ended if n < number else each.begun for n, each in blocks.items())
    return bool(len(np.setdiff1d(passages, over)))


def _any_within(spans: Iterable[Dates], start_s: float, stop_s: float) -> bool:
    return any(first < stop_s and last >= start_s for first, last in spans)


def _joined(arrays: Iterable[Ints]) -> Ints:
    return np.concatenate([np.zeros(0, np.int64), *arrays])
