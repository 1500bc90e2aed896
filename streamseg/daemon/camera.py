"""One owned camera: from its input to commits. Nothing here talks to Redis."""

import logging
import time
from typing import NamedTuple

from streamseg.daemon.history.keeper import HistoryKeeper, Push
from streamseg.daemon.monitoring.metrics import CameraMetrics
from streamseg.daemon.occupancy import RECENT_S, OccupancySampler
from streamseg.daemon.settings import Settings
from streamseg.daemon.timers import Timer
from streamseg.inference.engine import Engine
from streamseg.inference.misfit.places import OF_FEED, PlacesWatch
from streamseg.inference.misfit.watch import MisfitWatch
from streamseg.inference.options import Options
from streamseg.inference.output import Output
from streamseg.inference.stages import Staged
from streamseg.inference.state import Scene
from streamseg.model.places import NO_PLACES, Places
from streamseg.model.types import Model
from streamseg.streams.codec.batch_builder import Speller
from streamseg.streams.codec.parse import Parsed, parse_entries
from streamseg.streams.codec.sensor_changes import SensorChanges
from streamseg.streams.server.entries import Entry, entry_time_s
from streamseg.streams.store.commit import Commit, CountedWith, Ledger, Receipt, Snapshot
from streamseg.streams.store.models import model_file
from streamseg.tracks.points import Points
from streamseg.tracks.schemas import LiveView

MAX_LIVE_TRACKS = 2000
_MAX_UNSAVED_ROWS = 500_000  # bounds the replay after a crash in a backlog
_UNSAVED_ROWS_A_TRACK = 200  # are allowed too, as a crowd's snapshot is slow to write
_MISFIT_IN_HASTE_S = 30
_LIVE_BATCH_ENTRIES = 2  # at most, as a rule
_LIVE_EVERY_S, _LIVE_AT_LEAST_S = 0.3, 30.0  # at the quickest, and whatever it costs
_LIVE_VIEWS_PER_S = 10  # of all the cameras that nobody watches
_UNWATCHED_COST_SHARE, _WATCHED_COST_SHARE = 0.005, 0.02  # of a core: for them all, and each


class PendingCommit(NamedTuple):
    """A commit, and what to count once Redis has taken it."""

    camera: "Camera"
    commit: Commit
    output: Output | None = None
    sensor_changes: int = 0

    def tally(self, now_s: float | None = None) -> None:
        if self.output is not None:
            self.camera.metrics.committed(self.output, self.commit.entry_ids, now_s)
            if self.output.new.counts:
                self.camera.metrics.rolling = self.camera.engine.rolling()
        self.camera.metrics.sensor_changes += self.sensor_changes


class Camera:
    """Its engine runs ahead of Redis until its commit is made; if that fails, it is discarded.

    Only input can be replayed. So whatever else changes the engine (silence, a drain, a switch)
    makes the next commit carry a snapshot.
    """

    def __init__(
        self,
        ledger: Ledger,
        engine: Engine,
        history: HistoryKeeper,
        settings: Settings,
        metrics: CameraMetrics,
    ) -> None:
        self.name, self.points_key = ledger.keys.camera, ledger.keys.points
        self.ledger = ledger
        self.engine = engine
        self.metrics = metrics
        self.log = logging.LoggerAdapter(logging.getLogger(__name__), {"camera": self.name})
        self.revisions = 0, 0  # of its models and of its places
        self.renewal_timer, self.trim_timer = Timer(), Timer()
        self._watched = False
        self.silent_s = 0.0
        self.has_backlog = False
        self._settings, self._speller = settings, Speller()
        self._history, self.passages, self._misfit = history, history.passages, ""
        self._places_watch, self._place_warnings = PlacesWatch(), dict[str, str]()
        self._needs_a_sample = True  # one live batch is plenty between two verdicts on the places
        self._occupancy: OccupancySampler | None = None
        self._use_model()
        self._use_places()
        self._drained = False
        self._saved_model_id: str | None = None  # that the last snapshot had, if there is one
        self._must_save = True
        self._unsaved_rows = 0
        self._save_timer, self._live_timer, self._loss_timer = Timer(), Timer(), Timer()
        self._live_is_stale = True
        self._unreported_loss = 0
        self._sensors, self._sensors_timer = SensorChanges(ledger.sensor), Timer()
        self._name_series()
        metrics.last_entry_s = metrics.last_point_s = entry_time_s(ledger.offset)

    def _use_model(self) -> None:
        model, self._anchor = self.engine.model, self.engine.anchor
        self.model_id = model.id if model else ""
        self._misfit_watch, self._misfit_timer = model and MisfitWatch(model), Timer()
        self._history.use(model, self.engine.places)

    def _use_places(self) -> None:
        self._has_places = self.engine.places != NO_PLACES
        self._places_watch.use_places(self.engine.places)
        if not self._occupancy and (self.engine.places.lines or self.engine.places.zones):
            # It stays, to tell of their removal.
            self._occupancy = OccupancySampler(self.name, self.engine)

    def _name_series(self) -> None:
        engine = self.engine
        self.metrics.use_model(engine.model, engine.rolling(), engine.gate_names)
        self.metrics.use_places(engine.places)

    def resume(self, snapshot: Snapshot) -> None:
        """Take up what the snapshot holds besides the engine."""
        self._saved_model_id, self._must_save = snapshot.model_id, False
        if not self.ledger.unsaved:
            self.silent_s, self._drained = snapshot.silent_s, snapshot.drained
            self._save_timer.set_about(self._settings.checkpoint_s)

    def consume(self, entries: list[Entry]) -> Staged[PendingCommit]:
        parsed = parse_entries(entries, self._anchor, self._speller)
        yield
        if self._misfit_watch:
            self._misfit_watch.observe(parsed.batch)
        if self._misfit_watch and self._misfit_watch.is_in_another_unit:
            # Each point would make a segment, and each frame many counts. Nor is the time covered.
            output = self.engine.push(parsed.batch, with_counts=False)
            output.new.segments.clear()
            self._history.count(output)
        else:
            push: Push = self.engine.push_in_stages
            if self._occupancy and self._is_recent(parsed.batch):
                push = self._occupancy.push_by_the_second
            output = yield from self._history.follow(parsed.batch, push)
        yield
        pending = self._consumed(parsed, output)
        if self._occupancy:
            yield
            self._occupancy.follow(pending.commit)
        return pending

    def _is_recent(self, batch: Points) -> bool:
        if self.has_backlog and len(batch):
            return bool(abs(time.time() - batch.t[-1]) < RECENT_S)
        return not self._settings.drain

    def _consumed(self, parsed: Parsed, output: Output) -> PendingCommit:
        batch, unparsed, sensors, entry_ids = parsed
        if self._misfit_watch and output.new.trips:
            self._misfit_watch.observe_trips(output.new.trips)
        if self._has_places and (self._needs_a_sample or len(entry_ids) > _LIVE_BATCH_ENTRIES):
            self._places_watch.observe(batch)
            self._needs_a_sample = False
        output.new.rejected[:0] = unparsed
        self.silent_s, self._drained, self._live_is_stale = 0.0, False, True
        self._unsaved_rows += len(batch) + len(unparsed)
        if self._unsaved_rows > _MAX_UNSAVED_ROWS:
            self._must_save |= self._unsaved_rows > _UNSAVED_ROWS_A_TRACK * self.engine.open_tracks
        if self._history.has_ended_a_span:
            self._judge_fit()
        pending = self.commit_of(output)
        pending.commit.entry_ids = entry_ids
        return self._with_sensors(pending, sensors) if sensors else pending

    def _with_sensors(self, pending: PendingCommit, sensors: list[str]) -> PendingCommit:
        changes = self._sensors.count(sensors)
        if self._sensors.last != self.ledger.sensor:
            pending.commit.sensor = self._sensors.last
        if changes and self._sensors_timer.due:
            self.log.warning("%s", self._sensors.warning)
            self._sensors_timer.set(60)
        return pending._replace(sensor_changes=changes)

    def switch(self, scene: Scene, options: Options, places: Places) -> PendingCommit | None:
        model_id = scene.id if isinstance(scene, Model) else ""
        is_same = model_id == self.model_id if model_id else scene is self.engine.scene
        has_new_places = places.id != self.engine.places.id
        if is_same and options == self.engine.options and not has_new_places:
            return None
        changed = "" if options == self.engine.options else f" with {options}"
        if has_new_places:
            changed += " and no places" if places == NO_PLACES else f" and places {places.id}"
        self.log.info("switching to %s%s", f"model {model_id}" if model_id else "no model", changed)
        output = self.engine.switch(scene, options, places)
        self._use_model()
        self._use_places()
        self._judge_fit()
        return self._unreplayable(output)

    def drain(self) -> PendingCommit:
        if self._drained:
            return self.checkpoint()
        self._drained = True
        output = self.engine.finish()
        self._judge_fit()
        return self._unreplayable(output)

    def note_silence(self) -> PendingCommit | None:
        patience_s = self._settings.silence_for(self.engine.options, self.engine.scale.step_s)
        if self.silent_s < patience_s or self.engine.clock is None:
            return None
        output = self.engine.idle(self.silent_s)
        self._must_save = True
        if output != Output():
            return self._unreplayable(output)
        return None

    def checkpoint(self) -> PendingCommit:
        self._must_save = True
        return self.commit_of()

    def chores(self, cameras: int, can_view: bool) -> PendingCommit | None:
        """A commit for a snapshot or a live view that is due, kept off the input's path.

        `cameras` are the worker's. Those that nobody watches share one allowance of live views.
        """
        unwatched_s = cameras / _LIVE_VIEWS_PER_S
        unsaved = self.ledger.unsaved or self._saved_model_id is None
        pending = self.checkpoint() if unsaved and self._save_timer.due else None
        if self._occupancy:
            self._occupancy.slowness = 1 if self.metrics.is_followed else max(1, unwatched_s)
            if self._occupancy.is_overdue:
                pending = self._with_occupancy(pending or self.commit_of())
        if not pending and self._history.has_a_warning_to_add:
            pending = self.commit_of()
        if can_view and self._live_is_stale and self._live_timer.due:
            every_s = max(_LIVE_EVERY_S, 0 if self._watched else unwatched_s)
            if self.has_backlog and not self._watched:  # it would show the past
                self._live_timer.set_about(every_s)
            else:
                pending = pending or self.commit_of()
                started = time.thread_time()
                pending.commit.live = self._live()
                share = _WATCHED_COST_SHARE if self._watched else _UNWATCHED_COST_SHARE / cameras
                affordable_s = (time.thread_time() - started) / share
                self._live_timer.set_about(max(every_s, min(affordable_s, _LIVE_AT_LEAST_S)))
        return pending

    def watch(self, watched: bool) -> None:
        if watched and not self._watched:
            self._live_timer.set(0)
        self._watched = watched

    def misfit(self, in_haste: bool) -> str:
        """Judging it as often while the worker has a backlog would take as long as the backlog."""
        if in_haste and not self._misfit_timer.due:
            return self._misfit
        self._misfit_timer.set_about(_MISFIT_IN_HASTE_S)
        problem = self._misfit_watch.problem(self.engine.intervals) if self._misfit_watch else None
        if problem and not self.metrics.scene_misfit:
            self.log.warning(problem)
        self.metrics.scene_misfit = problem is not None
        self._misfit = problem or ""
        self._history.doubt(bool(problem) or OF_FEED in self._place_warnings)
        return self._misfit

    def place_warnings(self) -> list[str]:
        self._needs_a_sample = True
        found = self._places_watch.warnings() if self._has_places else {}
        for subject in found.keys() - self._place_warnings.keys():
            self.log.warning("%s", found[subject])
        self._place_warnings = found
        self.metrics.places_misfit, self.metrics.badly_placed = OF_FEED in found, found.keys()
        self._history.doubt(bool(self._misfit) or OF_FEED in found)
        return list(found.values())

    def _judge_fit(self) -> None:
        """A backlog passes many quarters between two renewals, and each needs its own verdict."""
        self.misfit(in_haste=False)
        self.place_warnings()

    def confirmed(self, pending: PendingCommit, receipt: Receipt) -> None:
        metrics = self.metrics
        pending.tally(receipt.now_ms / 1000)
        if metrics.model_id != self.model_id or metrics.places is not self.engine.places:
            self._name_series()
        if looks := pending.commit.records.occupancy:
            metrics.zone_people = {name: zone.people for name, zone in looks[-1].zones.items()}
        metrics.active_tracks = self.engine.open_tracks
        metrics.lag_entries = receipt.lag_entries
        if receipt.lost_entries or self._unreported_loss:
            self._note_loss(receipt.lost_entries)
        # Someone trims the input so hard that they may soon reach what a recovery would replay.
        if receipt.replayable != -1 and self.ledger.unsaved > receipt.replayable // 2:
            self._must_save = True
            self._save_timer.set(0)

    def _note_loss(self, entries: int) -> None:
        self.metrics.lost_entries += entries
        self._unreported_loss += entries
        if self._loss_timer.due:
            self.log.warning(
                "lost %d entries, trimmed before they were read: raise the sender's MAXLEN",
                self._unreported_loss,
            )
            self._unreported_loss = 0
            self._loss_timer.set(10)

    def _unreplayable(self, output: Output) -> PendingCommit:
        self._must_save = self._live_is_stale = True
        self._history.count(output)
        return self._with_occupancy(self.commit_of(output))

    def _with_occupancy(self, pending: PendingCommit) -> PendingCommit:
        if self._occupancy:
            self._occupancy.sample(pending.commit, self.ledger.offset)
        return pending

    def commit_of(self, output: Output | None = None) -> PendingCommit:
        commit = Commit(accepted=output.accepted, records=output.new) if output else Commit()
        if self._must_save:
            rules = self.engine.options.shortest_visit_s, self.engine.options.step_out_s
            commit.counted_with = CountedWith(self.model_id, self.engine.places.id, *rules)
            commit.snapshot = self._snapshot()
        if commit.records.events:
            self._places_watch.observe_events(commit.records.events)
        self._history.add_to(commit)
        return PendingCommit(self, commit, output)

    def _snapshot(self) -> Snapshot:
        model = self.engine.model
        json = model_file(model) if model and model.id != self._saved_model_id else b""
        self._saved_model_id, self._must_save, self._unsaved_rows = self.model_id, False, 0
        self._save_timer.set_about(self._settings.checkpoint_s)
        return Snapshot(self.engine.save(), self.model_id, json, self.silent_s, self._drained)

    def _live(self) -> LiveView:
        engine = self.engine
        view = LiveView(
            t=engine.clock,
            model=self.model_id,
            open_tracks=engine.open_tracks,
            tracks=engine.live(MAX_LIVE_TRACKS),
        )
        if self._has_places:
            view.zones, view.lines = engine.live_places()
        self._live_is_stale = False
        return view
