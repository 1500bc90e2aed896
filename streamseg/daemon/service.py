"""The daemon as a process: its server, its HTTP thread and its worker."""

import logging
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path
from typing import NamedTuple

from streamseg.daemon.child_process import ChildProcess
from streamseg.daemon.context import Context
from streamseg.daemon.drain import drain
from streamseg.daemon.monitoring.health import WorkerHealth
from streamseg.daemon.monitoring.metrics import Metrics
from streamseg.daemon.monitoring.site import following_site
from streamseg.daemon.passages.table import warm_up_tables
from streamseg.daemon.settings import Settings
from streamseg.daemon.tuning import tune_process
from streamseg.daemon.web.options import WebOptions
from streamseg.daemon.web.server import WebServer
from streamseg.daemon.worker import Worker
from streamseg.errors import StreamsegError
from streamseg.inference.options import Options
from streamseg.inference.warm_up import warm_up, warm_up_the_rest
from streamseg.model.types import Model
from streamseg.streams.server.connection import connect, explained, redact
from streamseg.streams.server.embedded import EmbeddedServer
from streamseg.streams.server.server_check import check_server
from streamseg.streams.store.status import read_status

log = logging.getLogger(__name__)


class Job(NamedTuple):
    settings: Settings
    options: Options
    default_model: Model | None
    web: WebOptions
    redis_url: str | None  # None: run the embedded server
    data_folder: Path | None
    learner: list[str] | None = None  # the arguments of a `streamseg learn` to run alongside
    notifier: list[str] | None = None  # and those of a `streamseg notify`


def run_daemon(job: Job, stopped: Callable[[], bool]) -> None:
    with ExitStack() as stack:
        url, embedded = job.redis_url, None
        if not url:
            embedded = stack.enter_context(EmbeddedServer(folder=job.data_folder))
            url = embedded.url
        stack.enter_context(explained(url))
        client = stack.enter_context(connect(url))
        warnings = check_server(client)
        metrics = Metrics()
        health = WorkerHealth(metrics)
        context = Context(client, job.settings, job.options, job.default_model, metrics, health)
        if job.settings.drain:
            _check_models(context)
        stack.enter_context(WebServer(job.web, metrics, health, url, job.options))

        worker = stack.enter_context(Worker(context))
        where = f", embedded, with its data in {embedded.folder}" if embedded else ""
        log.info("worker %s on %s%s", worker.leases.worker, redact(url), where)
        for warning in warnings:
            log.warning(warning)
        notifier = None
        if job.notifier is not None:
            notifier = stack.enter_context(ChildProcess("notify", ["notify", *job.notifier], url))
            notifier.ensure_running()
        if not job.settings.drain:
            stack.enter_context(following_site(metrics, url))
        log.info("starting: the first time, compiling takes a minute or two, while input waits")
        helper = stack.enter_context(ThreadPoolExecutor(1))
        _warm_up(helper, stopped)
        if stopped() and not job.settings.drain:
            return
        viewing = helper.submit(warm_up_the_rest)
        worker.can_view = viewing.done
        if job.settings.drain:
            viewing.result()
        tune_process()

        learner = None
        if job.learner is not None:
            learner = stack.enter_context(ChildProcess("the learner", ["learn", *job.learner], url))

        def stopping() -> bool:
            if learner and health.started:  # by now a --model is known to be its cameras'
                learner.ensure_running()
            if notifier:
                notifier.ensure_running()
            if embedded and health.redis_problem and not stopped():
                embedded.ensure_running()  # it crashed, or the worker that ran it has left
            return stopped()

        if job.settings.drain:
            drain(worker, stopping)
        else:
            worker.serve(stopping)
    log.info("stopped")


def _warm_up(helper: ThreadPoolExecutor, stopped: Callable[[], bool]) -> None:
    """Compiling cannot be interrupted, and is slower off the main thread, so `helper` answers."""
    has_ended = threading.Event()

    def answer_a_stop() -> None:
        while not has_ended.wait(0.2):
            if stopped():
                log.info("stopping once compiling ends: press Ctrl-C again to stop at once")
                return

    helper.submit(answer_a_stop)
    try:
        warm_up()
        warm_up_tables()
    finally:
        has_ended.set()


def _check_models(context: Context) -> None:
    """A daemon can wait for a model or places, but a drain cannot."""
    for status in read_status(context.client, context.settings.cameras):
        if not (status["model"] or status["places"] or context.default_model):
            raise StreamsegError(
                f"camera {status['camera']} has no model and no places: use `streamseg publish` "
                "or `streamseg places`, or give --model"
            )
