import math
import re
import sys
from typing import Annotated

import typer

from streamseg.cli.redis_options import RedisUrl
from streamseg.cli.stopping import stop_on_signal
from streamseg.errors import StreamsegError


def bridge(
    source: Annotated[
        str,
        typer.Argument(
            metavar="SOURCE",
            help="The key of a Redis stream that several sensors share, or the broker "
            "of Frigate or of Axis cameras, as "
            "mqtt[s]://[USER[:PASSWORD]@]HOST[:PORT][/TOPIC].",
        ),
    ],
    camera: Annotated[
        list[str] | None,
        typer.Option(
            metavar="SENSOR[=CAMERA]",
            help="Forward this sensor, to the camera of its own name or to CAMERA. May be "
            "repeated. Default: every sensor.",
        ),
    ] = None,
    source_redis: Annotated[
        str | None,
        typer.Option(
            envvar="STREAMSEG_SOURCE_REDIS",
            metavar="URL",
            help="The server of the shared stream. Default: that of --redis.",
        ),
    ] = None,
    drain: Annotated[
        bool, typer.Option("--drain", help="Forward what the shared stream holds now, then exit.")
    ] = False,
    fps: Annotated[
        float | None,
        typer.Option(
            metavar="N",
            help="Time DeepStream's messages by their frame numbers, at this many frames a "
            "second. Use it when DeepStream reads a video file.",
        ),
    ] = None,
    classes: Annotated[
        list[str] | None,
        typer.Option(
            "--class",
            metavar="CLASS",
            help="Forward objects of this class from MQTT. May be repeated. Default: Frigate's "
            "person, and all of Axis's but heads and number plates.",
        ),
    ] = None,
    size: Annotated[
        str | None,
        typer.Option(
            metavar="WIDTHxHEIGHT",
            help="Turn positions from MQTT, which run from 0 to 1, into pixels of a frame of "
            "this size.",
        ),
    ] = None,
    redis: RedisUrl = None,
) -> None:
    """Forward DeepStream's shared stream, Frigate's events or Axis metadata to the cameras."""
    stopped = stop_on_signal()

    from streamseg.daemon.monitoring.logs import configure_logging
    from streamseg.streams.bridge.broker import Topic, bridge_topic
    from streamseg.streams.bridge.sensors import Sensors
    from streamseg.streams.bridge.shared_stream import SharedStream, split_stream

    configure_logging()
    sensors = Sensors(camera or ())
    if source.startswith(("mqtt://", "mqtts://")):
        if drain:
            raise StreamsegError("an MQTT topic has no end: leave out --drain")
        if fps is not None:
            raise StreamsegError("Frigate and Axis give their own times: leave out --fps")
        topic = Topic(source, tuple(classes or ()), _size(size or "1x1"))
        tally = bridge_topic(topic, sensors, redis, stopped)
    elif "://" in source:
        raise StreamsegError(
            "SOURCE must be a stream's key or an mqtt:// URL: name its server with --source-redis"
        )
    elif classes or size:
        raise StreamsegError("--class and --size are for MQTT: leave them out for a stream")
    elif fps is not None and not 0 < fps < math.inf:
        raise StreamsegError(f"--fps must be a number above 0, not {fps}")
    else:
        stream = SharedStream(source, source_redis or redis, follow=not drain, fps=fps)
        tally = split_stream(stream, sensors, redis, stopped)
    print(f"forwarded {tally.forwarded:,} entries, skipped {tally.skipped:,}", file=sys.stderr)


def _size(text: str) -> tuple[int, int]:
    if not (match := re.fullmatch(r"([1-9]\d{0,8})[xX]([1-9]\d{0,8})", text)):
        raise StreamsegError(f"--size must be like 1280x720, not {text!r}")
    return int(match[1]), int(match[2])
