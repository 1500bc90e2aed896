"""The site's hash. It has `version`, `commits`, each webhook's losses, and these fields of JSON.

spaces   the site file's spaces and time zone
status   what the spaces and alerts stand at, for the page and the metrics
memory   all that `notify` needs to carry on after a restart
"""

from typing import TypeVar

import msgspec

from streamseg.errors import StreamsegError
from streamseg.streams.server.commands import Command, run
from streamseg.streams.server.connection import Client
from streamseg.streams.server.keys import SITE

SITE_VERSION = 1

T = TypeVar("T")


def read_field(client: Client, field: str, kind: type[T]) -> T:
    """All defaults, if it was never written."""
    version, json = run(client, Command(SITE.state, ("HMGET", SITE.state, "version", field)))
    if version not in (None, b"%d" % SITE_VERSION):
        raise StreamsegError(f"{SITE.state} was written by a later streamseg: upgrade this one")
    try:
        return msgspec.json.decode(json or b"{}", type=kind)
    except msgspec.DecodeError as error:
        raise StreamsegError(f"{SITE.state} is damaged ({error}): delete that key") from error
