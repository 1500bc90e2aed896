"""`streamseg notify`"""

from pathlib import Path
from typing import Annotated

import typer

from streamseg.cli.redis_options import RedisUrl
from streamseg.cli.service_options import LogFormat, LogLevel
from streamseg.cli.stopping import stop_on_signal
from streamseg.errors import StreamsegError


def notify(
    site_file: Annotated[
        Path,
        typer.Argument(metavar="SITE.toml", help="The spaces, the alerts, and where to send them."),
    ],
    test: Annotated[
        bool,
        typer.Option(
            "--test", help="Send a sample to each webhook and to the MQTT broker, and exit."
        ),
    ] = False,
    redis: RedisUrl = None,
    log_format: LogFormat = "text",
    log_level: LogLevel = "info",
) -> None:
    """Keep the head counts of spaces, and send alerts to webhooks and MQTT.

    It runs beside the workers. A second one with the same --redis stands by.
    """
    stopped = stop_on_signal()

    from streamseg.daemon.monitoring.logs import configure_logging
    from streamseg.notify.sample import send_samples
    from streamseg.notify.service import run_notify
    from streamseg.notify.site_file import read_site

    configure_logging(as_json=log_format == "json", level=log_level)
    site = read_site(site_file)
    if not test:
        return run_notify(site, redis, stopped)
    if not (site.webhooks or site.mqtt):
        raise StreamsegError(f"{site_file} names no receiver: add [[webhooks]] or [mqtt]")
    failures = []
    for receiver, problem in send_samples(site):
        if problem:
            failures.append(f"{receiver} did not take the sample ({problem})")
        else:
            print(f"{receiver} took the sample")
    if failures:
        raise StreamsegError(f"{'; '.join(failures)}: check the URL, and that it is running")
    return None
