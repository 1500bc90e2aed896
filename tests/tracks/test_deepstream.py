import json
from unittest.mock import ANY

import pytest

from streamseg.errors import StreamsegError
from streamseg.tracks.deepstream import Message, parse_message

STAMP = {"@timestamp": "2025-03-01T09:00:00.100Z"}
BOX = {"topleftx": 100, "toplefty": 200, "bottomrightx": 140, "bottomrighty": 320}
OBJECT = {"id": "7", "speed": 0, "location": {}, "Person": {"confidence": 0.9}, "bbox": BOX}


@pytest.mark.parametrize(
    "message",
    [
        {"sensorId": "hall", "objects": ["7|100|200|140|320|Person"]},
        {"sensorId": "hall", "objects": ["7|100.0|200|1.4e+02|320|Person|#|45|male|0.8"]},
        {"sensor": {"id": "hall", "type": "Camera"}, "object": OBJECT},
    ],
)
def test_both_schemas(message):
    payload = json.dumps(STAMP | message).encode()
    expected = Message("hall", 1740819600.1, ["7"], [120], [320], ["Person"], [40], [120], ANY)
    assert parse_message(payload, "bottom") == expected
    assert parse_message(payload, "centre").y == [260]


def test_the_confidence_is_read_where_there_is_one():
    packed = ["7|1|2|3|4|Person|#|45|male|0.8", "8|1|2|3|4|Person|#|45|male", "9|1|2|3|4|Person"]
    found = parse_message(json.dumps({"objects": [OBJECT, *packed]}), "bottom").confidences
    assert list(map(str, found)) == ["0.9", "0.8", "nan", "nan"]


def test_an_empty_frame_with_no_time_or_sensor():
    assert parse_message('{"objects": []}', "bottom") == Message("", None, *[[]] * 7)


@pytest.mark.parametrize(
    "payload",
    [
        b"\xff",
        b"[" * 100_000,
        b"7",
        b"{}",
        b'{"objects": "7|1|1|2|2"}',
        b'{"objects": [7]}',
        b'{"objects": ["7|1|1"]}',
        b'{"objects": ["7|a|1|2|2"]}',
        b'{"object": {"id": 7, "bbox": {}}}',
        b'{"@timestamp": "soon", "objects": []}',
    ],
    ids=lambda payload: repr(payload[:40]),
)
def test_anything_else_is_refused(payload):
    with pytest.raises(StreamsegError, match=r"^not "):
        parse_message(payload, "bottom")
