"""`streamseg status`"""

import json
import sys
import time
from typing import TYPE_CHECKING, Annotated

import typer

from streamseg.cli.printing import print_table
from streamseg.cli.redis_options import RedisUrl

if TYPE_CHECKING:
    from streamseg.streams.store.status import CameraStatus

_HEADINGS = (
    "CAMERA",
    "OWNER",
    "MODEL",
    "LAG",
    "LAST ENTRY",
    "ACCEPTED",
    "REJECTED",
    "SEGMENTS",
    "TRIPS",
    "LOST",
    "PLACES",
    "EVENTS",
    "KEPT SINCE",
)


def status(
    camera: Annotated[
        list[str] | None,
        typer.Option(metavar="CAM", help="List only this camera. May be repeated."),
    ] = None,
    as_json: Annotated[
        bool,
        typer.Option("--json", help="Print a JSON object for each camera, in place of the table."),
    ] = False,
    redis: RedisUrl = None,
) -> None:
    """List the cameras, each with its worker, model, places, unread input, totals and passages."""
    from streamseg.streams.server.connection import connect, explained
    from streamseg.streams.store.status import all_cameras, read_status

    with explained(redis), connect(redis) as client:
        names = camera or all_cameras(client)
        cameras = read_status(client, names)
    if as_json:
        for each in cameras:
            print(json.dumps(each))
    elif cameras:
        print_table([_HEADINGS, *map(_row, cameras)])
    else:
        print(
            "no cameras yet: send points, or use `streamseg publish` or `places`", file=sys.stderr
        )
    for each in cameras:
        if each["learning"] and not as_json:
            print(f"camera {each['camera']}: {each['learning']['message']}", file=sys.stderr)
        for warning in filter(None, [each["misfit"], *each["place_warnings"]]):
            print(f"camera {each['camera']}: {warning}", file=sys.stderr)


def _row(camera: "CameraStatus") -> tuple[str, ...]:
    model, published, last_s = camera["model"], camera["published"], camera["last_entry_s"]
    since_s = camera["kept_since"]
    if not model and (learning := camera["learning"]):
        model = f"learning:{min(learning['trips'], learning['needed'])}/{learning['needed']}"
        model = "training" if learning["stage"] == "training" else model
    return (
        camera["camera"],
        camera["owner"] or "-",
        f"{model} ({published} published)" if published not in (None, model) else model or "-",
        str(camera["lag_entries"]),
        "-" if last_s is None else _age(time.time() - last_s),
        str(camera["accepted"]),
        str(camera["rejected"]),
        str(camera["segments"]),
        str(camera["trips"]),
        str(camera["lost_entries"]),
        camera["places"] or "-",
        str(camera["events"]),
        "-" if since_s is None else time.strftime("%Y-%m-%dT%H:%MZ", time.gmtime(since_s)),
    )


def _age(seconds: float) -> str:
    for unit, unit_s in (("d", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * unit_s:
            return f"{seconds // unit_s:.0f} {unit} ago"
    return f"{max(0, seconds):.0f} s ago"
