"""Write the sample of a new format of the site's keys: `python -m tests.samples.make_site`.

The samples of released formats are never written again.
"""

import json
import tempfile
from pathlib import Path

from streamseg.streams.server.connection import connect
from streamseg.streams.server.embedded import EmbeddedServer
from streamseg.streams.server.keys import SITE
from streamseg.streams.site.document import SITE_VERSION
from streamseg.streams.site.today import head_count
from tests.support.site import SteppedNotify

TEXT = """
[spaces.shop]
doors = [{camera = "front", line = "door"}]

[alerts.full]
space = "shop"
above = 5
"""


def main():
    with tempfile.TemporaryDirectory() as name, EmbeddedServer(0, Path(name)) as server:
        client = connect(server.url)
        notify = SteppedNotify(client, Path(name), TEXT)
        notify.look()
        head_count(client, "shop", set_to=7)
        outbox, marks = SITE.outbox(notify.look().webhooks[0].outbox), SITE.marks("shop")
        sample = {
            "site": TEXT.replace("above = 5", "above = 7"),
            "state": {k.decode(): v.decode() for k, v in client.hgetall(SITE.state).items()},
            "marks": {marks: client.zrange(marks, 0, -1, withscores=True)},
            "outboxes": {outbox: [fields[b"data"] for _, fields in client.xrange(outbox)]},
        }
    text = json.dumps(sample, default=bytes.decode)
    Path(__file__).with_name(f"site-{SITE_VERSION}.json").write_text(text + "\n")


if __name__ == "__main__":
    main()
