"""Putting a camera's new pieces into its commits."""

import secrets

from streamseg.daemon.history.detours import Detour
from streamseg.daemon.history.filing import Dating, is_date
from streamseg.daemon.passages.sealing import FULL_SHARE, seal
from streamseg.daemon.passages.table import KeptScale, Setting, Table
from streamseg.daemon.timers import Timer
from streamseg.inference.linking.passages import Pieces
from streamseg.inference.output import Output
from streamseg.model.scale import Scale
from streamseg.streams.history.stored import QUARTER_S, QUARTERS_A_DAY, SENDING
from streamseg.streams.server.commands import Command, run
from streamseg.streams.server.connection import Client
from streamseg.streams.server.keys import CameraKeys
from streamseg.streams.store.commit import Commit, Ledger, NewPassages
from streamseg.streams.store.passages import (
    PASSAGES_VERSION,
    Correction,
    Dates,
    as_field,
    check_version,
    merged,
)

_MANY_PIECES = 128  # in one commit, as in a backlog: they are packed at once
_PIECES_A_SEALING = 256
_DAY_S = QUARTER_S * QUARTERS_A_DAY


class PassageWriter:
    def __init__(
        self, client: Client, ledger: Ledger, is_new_engine: bool, most_bytes: float
    ) -> None:
        keys, names = ledger.keys, ("version", "before", "written", "life")
        asked = Command(keys.passages_index, ("HMGET", keys.passages_index, *names))
        version, before, written, life = run(client, asked)
        check_version(version, keys)
        self._position, self._life = int(written or 0), int(life or 0) + is_new_engine
        self._fields = {"life": str(self._life)}  # of the index, for the next commit to set
        if before is None:
            self._fields["version"] = str(PASSAGES_VERSION)
            self._fields["revision"] = secrets.token_hex(8)
            self._fields["before"] = as_field(_counted_dates(client, ledger))
        self._tables, self._since_s = list[Table](), 0.0
        self._scales: dict[Scale, KeptScale] = {}  # the latest
        self._most_bytes, self._bytes = most_bytes, 0  # the cap, and about how much is stored
        self._unsealed, self._seal_timer = 0, Timer()

    def add(self, output: Output, dating: Dating) -> None:
        class_names = tuple(output.class_names)
        for pieces, (scale, source) in zip(output.pieces, output.linked_with, strict=True):
            if scale not in self._scales:
                self._scales = {scale: KeptScale.of(scale)}
            own = _as_needed(dating, pieces)
            if not self._tables:
                first = pieces.records[0:1]
                self._since_s = own.date_of(first["path"].item(0), first["t_closed"].item())
            setting = Setting(self._life, source.restarts, class_names, self._scales[scale], own)
            self._tables.append(Table.of(pieces, setting, self._position))
            self._position += len(pieces.parts)
            self._unsealed += len(pieces.parts)

    def correct(self, detour: Detour) -> None:
        """The pieces that were written while it was on trial get their true dates."""
        self._fields[f"detour:{detour.id}"] = as_field(
            Correction(detour.correction_s, self._position)
        )

    def add_to(self, commit: Commit) -> None:
        """Hand over all that is new since the last commit."""
        if tables := self._tables:
            table = tables[0] if len(tables) == 1 else Table.joined(tables)
            commit.chunk = table.encoded(packed=len(table.pieces) >= _MANY_PIECES)
            self._bytes += len(commit.chunk)
            self._fields["written"] = str(self._position)
        if self._fields:
            commit.passages = NewPassages(self._fields, as_field(self._since_s) if tables else "")
            self._tables, self._fields = [], {}

    @property
    def is_full(self) -> bool:
        """Whether it must be sealed before the next commit, to stay under its cap."""
        return self._bytes > FULL_SHARE * self._most_bytes

    @property
    def needs_sealing(self) -> bool:
        return self._unsealed >= _PIECES_A_SEALING or self._seal_timer.due

    def seal(self, client: Client, keys: CameraKeys, again_in_s: float) -> None:
        """It is due again by then even with no new pieces, since old ones may have expired."""
        self._unsealed = self._bytes = 0  # so that a failure is not repeated at once
        self._seal_timer.set_about(again_in_s)
        self._bytes = seal(client, keys, self._most_bytes)


def _as_needed(dating: Dating, pieces: Pieces) -> Dating:
    """Without the time of reading if that dates none of them, so that settings stay the same."""
    if dating.pin or all(
        is_date(p.t_start) and is_date(p.t_end) for own in pieces.parts for p in own
    ):
        return dating._replace(read_s=0.0)
    return dating


def _counted_dates(client: Client, ledger: Ledger) -> list[Dates]:
    """The days of the camera's history so far. The latest counts only up to its last entry."""
    key = ledger.keys.history_days
    days = set(map(int, run(client, Command(key, ("ZRANGE", key, 0, -1)))))
    ends = {day: (day + 1) * _DAY_S - 0.001 for day in days}
    if ledger.sending and (last_s := SENDING.unpack(ledger.sending)[1]) > 0:
        ends[int(last_s // _DAY_S)] = last_s
    return merged([(day * _DAY_S, end_s) for day, end_s in ends.items()], 1.0)
