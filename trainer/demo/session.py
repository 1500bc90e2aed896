"""One run of the demo, from an empty folder to the last process ended."""

import re
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from functools import cached_property
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING

from rich.console import Console
from rich.live import Live

from streamseg.model.file import load_model
from streamseg.model.types import Model
from streamseg.streams.client.consumer import (
    Record,
    Records,
    read_counts,
    read_events,
    read_segments,
    read_trips,
)
from streamseg.streams.server.connection import Client, connect, explained, redact, resolve_url
from streamseg.streams.server.embedded import EmbeddedServer
from streamseg.streams.server.keys import CameraKeys
from streamseg.streams.store.models import publish_model
from streamseg.streams.store.places import set_places
from streamseg.streams.store.status import read_status
from streamseg.tracks.points import Points

from .children import Child
from .feed import CAMERA, feed
from .screen import WINDOW_S, Board, Lines
from .stop import Stop

if TYPE_CHECKING:
    from .scene import Scene

_HEAD_START_S = WINDOW_S + 20  # the scene has filled, and so has the window of the counts
_POLL_S = 0.05
_PAGE_URL = re.compile(r"http://\S+")


class _Stopped(Exception):
    """A signal came while the demo was still setting up."""


class Demo:
    def __init__(self, tracks: Points | None, stop: Stop, cleanup: ExitStack) -> None:
        self._tracks, self._stop, self._cleanup = tracks, stop, cleanup
        self._folder = Path(cleanup.enter_context(TemporaryDirectory(prefix="streamseg-demo-")))
        self._log = Console(stderr=True, markup=False, highlight=False, soft_wrap=True)
        self._daemon: Child | None = None

    @cached_property
    def _scene(self) -> "Scene":
        """Imported late, so that the daemon can start meanwhile."""
        from .scene import Scene

        return Scene(self._tracks)

    def run(self, listen: str | None, seconds: float | None) -> None:
        url = self._cleanup.enter_context(EmbeddedServer(0, self._folder / "server")).url
        client = self._connect(url)
        # Started first, the daemon compiles its kernels while the trainer works.
        options = ["--redis", url, "--camera", CAMERA, *(["--listen", listen] if listen else [])]
        self._daemon = daemon = Child(["run", *options], self._folder, self._cleanup)
        model = self._train_and_publish(client)

        pool = self._cleanup.enter_context(ThreadPoolExecutor(1))
        self._cleanup.callback(self._stop.now)
        feeding = pool.submit(feed, client, self._scene.live, _HEAD_START_S, self._stop)
        self._wait(
            "Waiting for the daemon",
            lambda: _is_over(feeding) or bool(read_status(client, [CAMERA])[0]["last_entry_s"]),
        )
        self._log.print(f'Feeding camera "{CAMERA}" through {url}.')
        page_url = self._page_url(daemon)
        self._stop.after(seconds)
        self._show(self._screen(model, page_url), url, daemon, feeding)

    def feed_only(self, url: str | None, seconds: float | None) -> None:
        client = self._connect(url)
        self._train_and_publish(client)
        self._log.print(f'Feeding camera "{CAMERA}" through {redact(resolve_url(url))}.')
        self._stop.after(seconds)
        # With no head start, a feed that is started again never goes back in time.
        feed(client, self._scene.live, 0, self._stop)

    def _connect(self, url: str | None) -> Client:
        self._cleanup.enter_context(explained(url))
        client = connect(url)
        self._cleanup.callback(client.close)
        return client

    def _train_and_publish(self, client: Client) -> Model:
        from streamseg.files.write import write_points

        scene, tracks, path = self._scene, self._folder / "tracks.csv", self._folder / "model.json"
        write_points(scene.training, tracks)
        arguments = ["train", str(tracks), "-o", str(path), "--agents", scene.agents]
        trainer = Child(arguments, self._folder, self._cleanup)
        _ = scene.live  # while the trainer works
        what = f"{len(scene.training.ids):,} {'simulated ' * scene.simulated}tracks"
        self._wait(f"Learning routes from {what} (a first run also compiles)", trainer.finished)
        model = scene.named(load_model(path))
        publish_model(client, CameraKeys(CAMERA), model, scene.background())
        if scene.simulated:
            set_places(client, CameraKeys(CAMERA), scene.places)
        learned = f"{len(model.gate_names)} gates and {len(model.agents)} routes"
        self._log.print(f"Published model {model.id}, with {learned}.")
        return model

    def _wait(self, doing: str, done: Callable[[], bool]) -> None:
        if not self._log.is_terminal:
            self._log.print(f"{doing}...")
        with self._log.status(doing):
            while not done():
                if self._stop() or (self._daemon and self._daemon.finished()):
                    raise _Stopped
                time.sleep(_POLL_S)

    def _page_url(self, daemon: Child) -> str:
        """The daemon logs its address, with a warning if it keeps the page locked there."""
        line = next(filter(_PAGE_URL.search, daemon.new_lines()))
        if "WARNING" in line:
            self._log.print(line)
        return str(_PAGE_URL.findall(line)[0])

    def _screen(self, model: Model, page_url: str) -> Board | Lines:
        console = Console()
        if not console.is_interactive:
            print(f"Live page: {page_url}", flush=True)
            return Lines()
        board = Board(model, self._scene.places, page_url, console)
        self._cleanup.enter_context(Live(board, console=console))
        return board

    def _show(self, screen: Board | Lines, url: str, daemon: Child, feeding: Future[None]) -> None:
        with (
            read_trips(CAMERA, url) as trips,
            read_segments(CAMERA, url) as segments,
            read_counts(CAMERA, url) as counts,
            read_events(CAMERA, url) as events,
        ):
            while True:
                screen.add_segments(_waiting(segments))
                screen.add_trips(_waiting(trips))
                screen.add_events(_waiting(events))
                screen.add_counts([c for c in _waiting(counts) if c["window_s"] == WINDOW_S])
                for line in daemon.new_lines():
                    if " INFO " not in line:
                        self._log.print(line)
                if self._stop() or _is_over(feeding) or daemon.finished():
                    return


@contextmanager
def demo_of(tracks: Points | None, stop: Stop) -> Iterator[Demo]:
    """Without `tracks`, it simulates some. Whatever it starts ends with the block."""
    with suppress(_Stopped), ExitStack() as cleanup:
        yield Demo(tracks, stop, cleanup)


def _is_over(feeding: Future[None]) -> bool:
    """Raises what ended the feed, if that was an error."""
    return feeding.done() and feeding.result() is None


def _waiting(records: Records[Record]) -> list[Record]:
    """What arrives within a moment. A busy stream may never pause."""
    until_s = time.monotonic() + 0.25
    found = []
    for record in iter(records.poll, None):
        found.append(record)
        if time.monotonic() > until_s:
            break
    return found
