"""`streamseg run`"""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

from streamseg.cli.engine_options import engine_options, setting
from streamseg.cli.option_groups import with_groups
from streamseg.cli.redis_options import RedisUrl
from streamseg.cli.service_options import USUAL_TRIPS, LogFormat, LogLevel, Relearn, trips_option
from streamseg.cli.stopping import stop_on_signal
from streamseg.daemon.settings import Settings
from streamseg.daemon.web.options import WebOptions
from streamseg.errors import StreamsegError
from streamseg.inference.options import Options

_DEFAULT = Settings()


def _settings(
    camera: Annotated[
        list[str] | None,
        setting(
            "--camera",
            "CAM",
            "Serve only this camera. May be repeated. Default: every camera that has a model "
            "or places.",
        ),
    ] = None,
    drain: Annotated[
        bool,
        setting("--drain", None, "Read all the input that is waiting, close its tracks, and exit."),
    ] = False,
    max_cameras: Annotated[
        int, setting("--max-cameras", "N", "The most cameras that this worker serves.")
    ] = _DEFAULT.max_cameras,
    lease: Annotated[
        float,
        setting("--lease", "SECONDS", "How long after a worker dies its cameras pass to another."),
    ] = _DEFAULT.lease_s,
    silence: Annotated[
        float | None,
        setting(
            "--silence",
            "SECONDS",
            "Close a camera's tracks and trips when it has sent nothing for this long. "
            "Default: 10, or more if --gap or --trip-wait needs it.",
        ),
    ] = _DEFAULT.silence_s,
    checkpoint: Annotated[
        float,
        setting(
            "--checkpoint",
            "SECONDS",
            "The longest time between snapshots of a camera's state. After a crash, the "
            "input since the last one is read again.",
        ),
    ] = _DEFAULT.checkpoint_s,
    keep_points: Annotated[
        float, setting("--keep-points", "SECONDS", "How long to keep input that has been read.")
    ] = _DEFAULT.keep_points_s,
    keep_segments: Annotated[
        float, setting("--keep-segments", "SECONDS", "How long to keep segments.")
    ] = _DEFAULT.keep_segments_s,
    keep_trips: Annotated[
        float, setting("--keep-trips", "SECONDS", "How long to keep trips.")
    ] = _DEFAULT.keep_trips_s,
    keep_counts: Annotated[
        float,
        setting("--keep-counts", "SECONDS", "How long to keep records of the rolling counts."),
    ] = _DEFAULT.keep_counts_s,
    keep_events: Annotated[
        float, setting("--keep-events", "SECONDS", "How long to keep crossings and visits.")
    ] = _DEFAULT.keep_events_s,
    keep_history: Annotated[
        float,
        setting(
            "--keep-history",
            "SECONDS",
            "How long to keep the counts that `export` reads. The default is 400 days.",
        ),
    ] = _DEFAULT.keep_history_s,
    keep_passages: Annotated[
        float,
        setting(
            "--keep-passages",
            "SECONDS",
            "How long to keep people's paths, for `recount` and `audit`. The default is 30 days. "
            "With 0, none are kept, and those that were are deleted.",
        ),
    ] = _DEFAULT.keep_passages_s,
    keep_passages_mb: Annotated[
        float,
        setting("--keep-passages-mb", "MB", "The most room that one camera's paths may take."),
    ] = _DEFAULT.keep_passages_mb,
    outage: Annotated[
        float | None,
        setting(
            "--outage",
            "SECONDS",
            "A longer pause in the input is an outage, which lowers the coverage in an "
            "export. Default: 60 for a camera that sends empty frames, and otherwise 300 or "
            "900.",
        ),
    ] = _DEFAULT.outage_s,
) -> Settings:
    return Settings(
        cameras=tuple(dict.fromkeys(camera or ())),
        drain=drain,
        max_cameras=max_cameras,
        lease_s=lease,
        silence_s=silence,
        checkpoint_s=checkpoint,
        keep_points_s=keep_points,
        keep_segments_s=keep_segments,
        keep_trips_s=keep_trips,
        keep_counts_s=keep_counts,
        keep_events_s=keep_events,
        keep_history_s=keep_history,
        keep_passages_s=keep_passages,
        keep_passages_mb=keep_passages_mb,
        outage_s=outage,
    )


def _web(
    listen: Annotated[
        str | None,
        setting(
            "--listen",
            "HOST:PORT",
            "The address of the live page, its API and the metrics. Default: "
            "127.0.0.1:8642, or a free port if that one is busy.",
        ),
    ] = None,
    token: Annotated[
        str | None,
        setting("--token", "TEXT", "A secret that visitors to the page and its API must give."),
    ] = None,
    allow_anonymous: Annotated[
        bool,
        setting(
            "--allow-anonymous", None, "Let other machines open the page and its API with no token."
        ),
    ] = False,
    edit_token: Annotated[
        str | None,
        setting(
            "--edit-token",
            "TEXT",
            "A secret that lets a visitor edit cameras. Without it, editing is only for this "
            "machine, and is off with --token or --allow-anonymous.",
        ),
    ] = None,
) -> WebOptions:
    return WebOptions(listen, token, allow_anonymous, edit_token)


@with_groups(settings=_settings, web=_web, options=engine_options)
def run(
    *,
    redis: RedisUrl = None,
    model: Annotated[
        Path | None,
        setting("--model", "MODEL", "A model file for the cameras that have no published model."),
    ] = None,
    data_dir: Annotated[
        Path | None,
        setting(
            "--data-dir",
            "FOLDER",
            "Where the embedded server keeps its data. Default: a folder in ~/.local/state.",
        ),
    ] = None,
    learn: Annotated[
        bool,
        setting(
            "--learn",
            None,
            "Also learn a model for each camera that has none, as `streamseg learn` does.",
        ),
    ] = False,
    learn_trips: Annotated[int, trips_option("--learn-trips")] = USUAL_TRIPS,
    relearn: Relearn = False,
    site: Annotated[
        Path | None,
        setting(
            "--site",
            "SITE.toml",
            "Also keep that file's spaces and send its alerts, as `streamseg notify` does.",
        ),
    ] = None,
    settings: Settings,
    web: WebOptions,
    options: Options,
    log_format: LogFormat = "text",
    log_level: LogLevel = "info",
) -> None:
    """Run the daemon: turn cameras' points into trips, segments, events and counts, exactly once.

    It also serves the live page. Each process is a worker: start several with the same --redis,
    and they share out the cameras.
    """
    stopped = stop_on_signal()
    logging = [f"--log-format={log_format}", f"--log-level={log_level}"]
    learner = notifier = None
    if learn or relearn:
        if settings.drain:
            raise StreamsegError("--drain does not wait for --learn: drop one of the two")
        if model and not relearn:
            raise StreamsegError("--model leaves no camera for --learn: drop one of the two")
        settings = replace(settings, await_models=not model)
        learner = [f"--trips={learn_trips}", *logging]
        learner += [f"--camera={name}" for name in settings.cameras] + ["--relearn"] * relearn
    if site:
        from streamseg.notify.site_file import read_site

        if settings.drain:
            raise StreamsegError("--drain sends no alerts for --site: drop one of the two")
        read_site(site)  # a mistake must stop the daemon now, and not only its child
        notifier = [*logging, str(site.absolute())]

    from streamseg.daemon.monitoring.logs import configure_logging

    configure_logging(as_json=log_format == "json", level=log_level)

    from streamseg.daemon.service import Job, run_daemon
    from streamseg.model.file import load_model

    default_model = load_model(model) if model else None
    job = Job(settings, options, default_model, web, redis, data_dir, learner, notifier)
    run_daemon(job, stopped)
