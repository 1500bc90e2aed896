"""What test_client.py runs where only the client is installed. JSON comes in and goes out."""

import json
import sys

import numpy as np
from redis.utils import HIREDIS_AVAILABLE

import streamseg_client
from streamseg_client.streams.server.connection import connect
from streamseg_client.streams.server.entries import START, Pager


def send(url, frames):
    """Each point goes as a box that has it at its centre."""
    with streamseg_client.Producer("hall", url, buffer_frames=len(frames)) as producer:
        for t, ids, x, y, ended, *_ in frames:
            if t is None:
                producer.send(ended=ended)
            else:
                boxes = np.column_stack([x, np.zeros(len(y)), x, 2 * np.array(y)])
                producer.send(ids=ids, boxes=boxes, t=t, ended=ended)
        producer.flush(60)
    return producer.sent_frames


def read(url, stream):
    try:
        with getattr(streamseg_client, f"read_{stream}")("hall", url, follow=False) as records:
            return list(records)
    except streamseg_client.StreamsegError as error:
        return str(error)


def first_page(url, key):
    return {"hiredis": HIREDIS_AVAILABLE, "entries": len(Pager(connect(url), key, 99).after(START))}


if __name__ == "__main__":
    json.dump(globals()[sys.argv[1]](*json.load(sys.stdin)), sys.stdout)
