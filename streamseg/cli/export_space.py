"""`streamseg export --space`"""

import sys
from pathlib import Path

from streamseg.errors import StreamsegError
from streamseg.streams.history.files import format_of, write_table
from streamseg.streams.history.intervals import Query
from streamseg.streams.history.unread import unread_entries
from streamseg.streams.server.connection import connect, explained
from streamseg.streams.site.spaces import stored_space
from streamseg.streams.site.table import space_table


def export_space(name: str, query: Query, output: Path | None, redis: str | None) -> None:
    if query.quality:
        raise StreamsegError("a space has no --quality: export its doors with --by lines")
    query, form = query._replace(by="lines"), format_of(output)
    with explained(redis), connect(redis) as client:
        table = space_table(client, name, query, form.most_rows)
        unread = unread_entries(client, stored_space(client, name)[0].cameras)
    write_table(table, query, output)
    for camera, entries in unread.items():
        warning = f"camera {camera}: {entries:,} entries are not counted yet"
        print(f"streamseg: warning: {warning}", file=sys.stderr)
