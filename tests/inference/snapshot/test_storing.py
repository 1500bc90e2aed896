import io
import json
import zlib

import msgpack
import numpy as np
import pytest
from numpy.lib.recfunctions import drop_fields

from streamseg.errors import StreamsegError
from streamseg.inference.engine import Engine
from streamseg.inference.options import Options
from streamseg.inference.snapshot.document import FORMAT_VERSION
from streamseg.model.file import load_model
from streamseg.model.names import renamed
from streamseg.model.scale import Scale
from tests.support.needs import ROOT
from tests.support.walking import batch_of, field, merged, run, walk

SAMPLES = ROOT / "tests" / "samples"


def test_state_that_is_damaged_newer_or_for_another_model_is_refused(model):
    engine = Engine(model, Options())
    engine.push(batch_of(walk("a", "street", "platforms")))
    data = engine.save()
    flipped = (data[:at] + bytes([data[at] ^ 1]) + data[at + 1 :] for at in (900, len(data) // 2))
    for damaged in (b"", data[:-9], *flipped):
        with pytest.raises(StreamsegError, match="damaged"):
            Engine.restore(damaged, model)
    with pytest.raises(StreamsegError, match="upgrade"):
        Engine.restore(msgpack.packb({"format_version": 99}), model)
    with pytest.raises(StreamsegError, match=f"needs model {model.id}"):
        Engine.restore(data, renamed(model, {"0": "other"}))
    with pytest.raises(StreamsegError, match=f"needs model {model.id}, not none"):
        Engine.restore(data, None)
    with pytest.raises(StreamsegError, match="needs no model"):
        Engine.restore(Engine(Scale.of(model), Options()).save(), model)


def carried_on(version):
    sample = json.loads((SAMPLES / f"engine-state-{version}.json").read_text())
    model = load_model(SAMPLES / f"model-{min(version, 2)}.json")
    engine = Engine.restore((SAMPLES / f"engine-state-{version}.msgpack").read_bytes(), model)
    return sample, merged(engine.push(batch_of(sample["rows"])), engine.finish())


def test_the_open_tracks_of_format_1_become_trips():
    _, output = carried_on(1)
    starts = {trip["parts"][0]["track"]: trip["t_start"] for trip in output.trips}
    assert starts == {"back": 36.0, "on": 30.0}  # it holds nothing of a segment that has closed
    assert all(trip["origin"] is None for trip in output.trips)


@pytest.mark.parametrize("version", range(2, FORMAT_VERSION + 1))
def test_trips_that_were_under_way_carry_on(version):
    sample, output = carried_on(version)
    found = [{name: trip[name] for name in sample["trips"][0]} for trip in output.trips]
    assert found == sample["trips"] and [len(trip["parts"]) for trip in found] == [1, 2]
    assert output.counts[-1]["flows"] == sample["last_flows"]


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_state_of_every_format_carries_on(version):
    sample, output = carried_on(version)
    assert [[s[name] for name in sample["fields"]] for s in output.segments] == sample["segments"]
    assert output.counts[-1]["labels"] == sample["last_counts"]
    assert field(output.rejected, "reason") == ["future"]


def test_a_snapshot_from_before_some_fields_were_added_is_restored_with_their_defaults(model):
    rows, engine = walk("a", "street", "platforms"), Engine(model, Options())
    first = engine.push(batch_of(rows[:70]))
    document = msgpack.unpackb(msgpack.unpackb(engine.save())["body"])
    del document["restarts"], document["options"]["grid"]
    tracks = np.load(io.BytesIO(document["tracks"]["records"]))
    np.save(file := io.BytesIO(), drop_fields(tracks, ["has_suspect", "suspect"]))
    document["tracks"]["records"] = file.getvalue()
    body = msgpack.packb(document)
    data = msgpack.packb({"format_version": FORMAT_VERSION, "crc": zlib.crc32(body), "body": body})

    engine = Engine.restore(data, model)
    assert merged(first, engine.push(batch_of(rows[70:], 70)), engine.finish()) == run(model, rows)
