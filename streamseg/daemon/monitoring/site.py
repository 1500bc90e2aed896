"""The metrics of spaces, alerts and webhooks. `notify` has no port, so every worker shows them."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from prometheus_client.core import CounterMetricFamily as Counter
from prometheus_client.core import GaugeMetricFamily as Gauge
from prometheus_client.core import Metric

from streamseg.daemon.monitoring.metrics import Metrics
from streamseg.errors import StreamsegError
from streamseg.streams.server.connection import REDIS_ERRORS, open_client
from streamseg.streams.site.status import SiteStatus, read_site_status

_EVERY_S = 1.0


@contextmanager
def following_site(metrics: Metrics, redis_url: str) -> Iterator[None]:
    """On a thread of its own, as neither the worker nor a scrape may wait for this."""
    stopped, client = threading.Event(), open_client(redis_url)

    def follow() -> None:
        with client:
            while not stopped.wait(_EVERY_S):
                with suppress(StreamsegError, *REDIS_ERRORS):  # the worker or `notify` tells
                    metrics.site = read_site_status(client)
                    followed = set(metrics.site.cameras)
                    for name, camera in metrics.cameras.copy().items():
                        camera.is_followed = name in followed

    threading.Thread(target=follow, name="site", daemon=True).start()
    try:
        yield
    finally:
        stopped.set()


def site_metrics(site: SiteStatus) -> Iterator[Metric]:
    if site == SiteStatus():
        return
    yield Gauge("streamseg_notify_running", "1 while a `notify` is at work.", site.running)
    people = Gauge("streamseg_space_people", "People inside now.", labels=["space"])
    today = Gauge("streamseg_space_today", "Since the reset.", labels=["space", "direction"])
    silent = Gauge("streamseg_space_silent_cameras", "Its silent cameras.", labels=["space"])
    raised = Gauge("streamseg_alert_raised", "1 while the alert is raised.", labels=["alert"])
    if site.running:  # a stale figure is worse than none
        for space in site.spaces:
            people.add_metric([space.name], space.inside)
            today.add_metric([space.name, "in"], space.in_)
            today.add_metric([space.name, "out"], space.out)
            silent.add_metric([space.name], len(space.silent_cameras))
        for alert in site.alerts:
            raised.add_metric([alert.name], alert.raised_at is not None)
    waiting = Gauge("streamseg_waiting_messages", "Not yet delivered.", labels=["webhook"])
    lost = Counter("streamseg_lost_messages", "Dropped undelivered.", labels=["webhook"])
    for webhook in site.webhooks:
        waiting.add_metric([webhook.name], webhook.waiting)
        lost.add_metric([webhook.name], webhook.lost)
    yield from (people, today, silent, raised, waiting, lost)
