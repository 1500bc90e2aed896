"""The daemon's main loop: rounds of input, with upkeep between them."""

import time
from collections.abc import Callable, Iterable
from dataclasses import replace
from hashlib import sha256
from typing import Self

from streamseg.daemon.assignment import Assignment
from streamseg.daemon.camera import Camera, PendingCommit
from streamseg.daemon.context import Context
from streamseg.daemon.lease_keeper import LeaseKeeper
from streamseg.daemon.owned_cameras import OwnedCameras
from streamseg.daemon.recovery import choose
from streamseg.daemon.timers import Backoff, Timer
from streamseg.daemon.tuning import return_free_memory
from streamseg.errors import StreamsegError
from streamseg.inference.stages import completed
from streamseg.streams.client.append import MAX_UNREAD_ENTRIES
from streamseg.streams.server.commands import run_all
from streamseg.streams.server.connection import REDIS_ERRORS, cause_of
from streamseg.streams.server.entries import START
from streamseg.streams.store.leases import Leases, Renewal
from streamseg.streams.store.outputs import OUTPUT_STREAMS
from streamseg.streams.store.reader import Reader
from streamseg.streams.store.retention import Retention, out_of_room

# Entries that trickle in share a round, which costs more the more streams it reads.
_SHORTEST_ROUND_S, _ROUND_S_A_CAMERA, _MOST_WAIT_S = 0.003, 0.0004, 0.04
_CHORES_EVERY_S = 0.1  # each look at all cameras costs time, but entries wait behind a large lot
_REBALANCE_COST_SHARE = 0.01  # of the worker's time, however many cameras there are
_TRIM_EVERY_S, _SEAL_EVERY_S = 10, 600
_RETURN_MEMORY_EVERY_S = 5
_CHECK_ROOM_EVERY_S = 0.5
_CHECK_ROOM_COST_SHARE, _MAKE_ROOM_COST_SHARE = 0.005, 0.2
_LONGEST_LOOK_AWAY_S = 1.0  # a longer one, such as a freeze, is not counted as silence


class Worker:
    def __init__(self, context: Context) -> None:
        self.context = context
        settings = context.settings
        self.leases = Leases(context.client, settings.lease_s, _group(context))
        self.owned = OwnedCameras(context, self.leases)
        self.assignment = Assignment(context, self.leases, self.owned)
        self.reader = Reader(context.client)
        self.can_view: Callable[[], bool] = lambda: True  # whether live views may be made yet
        aged = [output.name for output in OUTPUT_STREAMS if not output.most_entries]
        outputs_s = {name: getattr(settings, f"keep_{name}_s") for name in aged}
        self._retention = Retention(
            settings.keep_points_s,
            outputs_s,
            settings.keep_history_s,
            MAX_UNREAD_ENTRIES,
            settings.await_models,
            min(settings.keep_passages_s, settings.keep_history_s),
        )
        self._tick_timer, self._redis_backoff = Timer(), Backoff()
        self._renewals_timer, self._chores_timer = Timer(), Timer()
        self._rebalance_timer, self._room_timer, self._memory_timer = Timer(), Timer(), Timer()
        self._keeper = LeaseKeeper(self.leases, self.owned.leased, settings.renew_s)
        self._read_at = time.monotonic()

    def serve(self, stopped: Callable[[], bool]) -> None:
        while not stopped():
            self.look_after_cameras()
            if peers := self.check_in():
                self._take_share(peers)
            self.consume_input(wait=True)

    def look_after_cameras(self) -> None:
        """If it is time: renew leases, trim streams, and write snapshots and live views."""
        self.context.health.turned()
        self._keeper.loop_turned()
        if self._is_time(self._room_timer):
            self.make_room(list(self.owned.active.values()))
        active, tick_s = self.owned.active.values(), self.context.settings.tick_s
        if self._is_time(self._renewals_timer):
            self._renewals_timer.set(tick_s)
            self._renew([camera for camera in active if camera.renewal_timer.due])
        if self._is_time(self._chores_timer):
            self._chores_timer.set(min(_CHORES_EVERY_S, tick_s))
            can_view, wait = self.can_view(), not self.reader.has_backlog()
            self.owned.commit(active, lambda camera: camera.chores(len(active), can_view), wait)
        if self.reader.has_backlog():
            self._memory_timer.set(0)  # it will be needed again until the backlog is gone
        elif self._memory_timer.due:
            self._memory_timer.set(_RETURN_MEMORY_EVERY_S)
            return_free_memory()

    def check_in(self) -> list[str] | None:
        """If it is time, send a heartbeat. Returns the live workers, if Redis answered."""
        if not self._is_time(self._tick_timer):
            return None
        self._tick_timer.set(self.context.settings.tick_s)
        if not self._redis_backoff.due:
            return None
        try:
            peers = self.leases.heartbeat()
        except REDIS_ERRORS as error:
            self.redis_failed(error)
            return None
        self._redis_backoff = Backoff()
        if not self.owned.suspended:
            self.context.health.redis_works()
        return peers

    def _is_time(self, upkeep: Timer) -> bool:
        """It is put off a little while it would wait behind commits, and hold up the next round."""
        is_busy = self.owned.committer.is_busy
        return upkeep.is_late_by(self.context.settings.renew_s / 2 if is_busy else 0)

    def _take_share(self, peers: list[str]) -> None:
        """Recover the cameras that failed and, now and then, even out the load with the peers."""
        health = self.context.health
        try:
            settled = self.claim(list(self.owned.suspended))
            if self._rebalance_timer.due:
                started = time.thread_time()
                names = self.assignment.rebalance(peers)
                self._rebalance_timer.set((time.thread_time() - started) / _REBALANCE_COST_SHARE)
                if self.claim(names) and settled:
                    health.started, health.denial_is_fatal = True, False
                else:
                    self._rebalance_timer.set(0)
        except REDIS_ERRORS as error:
            self.redis_failed(error)

    def consume_input(self, wait: bool) -> None:
        """One round: read what has come for every camera, and commit what it gives."""
        cameras = {camera.points_key: camera for camera in self.owned.active.values()}
        if not self.reader.has_backlog():
            round_s = min(max(_SHORTEST_ROUND_S, _ROUND_S_A_CAMERA * len(cameras)), _MOST_WAIT_S)
            time.sleep(max(0.0, self._read_at + round_s - time.monotonic()))
        found, failed = self.reader.read(
            {key: camera.ledger.offset for key, camera in cameras.items()},
            self._tick_timer.left_s if wait else 0,
        )
        now = time.monotonic()
        listened_s, self._read_at = min(now - self._read_at, _LONGEST_LOOK_AWAY_S), now
        for key, error in failed.items():
            self.owned.suspend(cameras.pop(key).name, error)
        any_backlog = self.reader.has_backlog()
        for key, camera in cameras.items():
            camera.has_backlog = any_backlog and self.reader.has_backlog(key)
            if not camera.has_backlog:  # waiting for its turn is not silence
                camera.silent_s += listened_s

        works = {cameras[key]: cameras[key].consume(entries) for key, entries in found.items()}
        if any_backlog:  # Redis writes some cameras' output while the others are worked on
            self.owned.commit(works, lambda camera: completed(works[camera]), wait=False)
        else:
            self.owned.commit_in_lockstep(works)
        if full := [each for each in works if each.passages and each.passages.is_full]:
            self.owned.committer.settle()
            self.seal(full)

    def claim(self, names: Iterable[str]) -> bool:
        """Claim for a tick at most, so as not to neglect held cameras. True if all were tried."""
        budget = Timer(self.context.settings.tick_s)
        for name in filter(self.owned.may_claim, names):
            if budget.due:
                self._tick_timer.set(0)
                return False
            self.owned.claim(name)
            self._read_at = time.monotonic()  # its silence starts now
        return True

    def redis_failed(self, error: Exception) -> None:
        self._redis_backoff.failed()
        self.context.health.redis_failed(error)

    def make_room(self, cameras: list[Camera]) -> None:
        """Where Redis is full, drop the input that has been consumed, which costs no result."""
        context, started = self.context, time.thread_time()
        by_keys = {camera.ledger.keys: camera for camera in cameras}
        if full := out_of_room(context.client, list(by_keys)):
            context.metrics.redis_full += 1
            context.health.warn(
                "Redis is full and refuses input, so consumed input is dropped early: "
                "raise maxmemory, or shorten the --keep options"
            )
            self.owned.save([by_keys[keys] for keys in full])  # else a recovery would need it
            urgent = replace(self._retention, points_s=0, most_for_learner=0)
            urgent.trim(context.client, full)
        share = _MAKE_ROOM_COST_SHARE if full else _CHECK_ROOM_COST_SHARE
        self._room_timer.set(max(_CHECK_ROOM_EVERY_S, (time.thread_time() - started) / share))

    def __enter__(self) -> Self:
        self._keeper.start()
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        try:
            if kind is None:  # else an engine may be ahead of its last commit
                self.owned.save(self.owned.active.values())
        finally:
            self._keeper.stop()
        self.leases.leave()
        if kind is None:
            self.owned.release(self.owned.held)
        else:
            self.leases.release(self.owned.held)

    def _renew(self, cameras: list[Camera]) -> None:
        if not cameras:
            return
        self.owned.committer.settle()  # a renewal is refused while the ledger is ahead of Redis
        commands = []
        for camera in cameras:
            misfit = camera.misfit(in_haste=self.reader.has_backlog())
            commands.append(self.leases.renewal(camera.ledger, misfit, camera.place_warnings()))
        renewals = {}
        for camera, reply in zip(cameras, run_all(self.context.client, commands), strict=True):
            if isinstance(reply, list):
                renewals[camera] = Renewal(*reply)
            else:
                self.owned.suspend(camera.name, reply)
        self._trim([camera for camera in renewals if camera.trim_timer.due])
        self.seal([each for each in renewals if each.passages and each.passages.needs_sealing])
        self.owned.commit(renewals, lambda camera: self._react(camera, renewals[camera]))

    def seal(self, cameras: list[Camera]) -> None:
        """Pack their new passages, and drop the old. A failure costs no count, so it only warns."""
        again_in_s = min(_SEAL_EVERY_S, self._retention.passages_s / 10)
        for camera in cameras:
            try:
                if camera.passages:
                    camera.passages.seal(self.context.client, camera.ledger.keys, again_in_s)
            except (StreamsegError, *REDIS_ERRORS) as error:
                self.context.health.warn(f"cannot seal passages: {cause_of(error)}", camera.name)

    def _trim(self, cameras: list[Camera]) -> None:
        replies = self._retention.trim(self.context.client, [each.ledger.keys for each in cameras])
        for camera, reply in zip(cameras, replies, strict=True):
            camera.trim_timer.set_about(min(self.context.settings.checkpoint_s, _TRIM_EVERY_S))
            if isinstance(reply, Exception):
                self.context.health.warn(f"cannot trim: {cause_of(reply)}", camera.name)

    def _react(self, camera: Camera, renewal: Renewal) -> PendingCommit | None:
        camera.renewal_timer.set_about(self.context.settings.renew_s)
        camera.metrics.lag_entries = renewal.lag_entries
        camera.watch(bool(renewal.watched))
        if renewal.rewound:
            camera.log.warning("its points stream was made anew: reading it from the start")
            camera.ledger.offset = START
            return camera.checkpoint()
        if (renewal.model_revision, renewal.places_revision) != camera.revisions:
            scene, places, camera.revisions = choose(
                self.context, camera.ledger.keys, camera.engine
            )
            return camera.switch(scene, self.context.options, places)
        return None if self.context.settings.drain else camera.note_silence()


def _group(context: Context) -> str:
    """Equal for workers that want the same cameras."""
    settings = context.settings
    if settings.drain:
        return "drain"
    wanted = sorted(settings.cameras) or context.default_model is not None
    return sha256(repr(wanted).encode()).hexdigest()[:8]
