"""The engine's schemas, the client's types and the records' ids."""

from hashlib import blake2b
from typing import get_type_hints

import msgpack
import msgspec
import pytest

from streamseg.tracks import records, schemas
from streamseg.tracks.record_ids import Source, segment_id, trip_id


def shape_of(kind):
    """A type as msgspec sees it, with a struct and a TypedDict both as a map of their fields."""
    if isinstance(kind, msgspec.inspect.StructType | msgspec.inspect.TypedDictType):
        is_tagged = getattr(kind, "tag", None)
        tag = [(kind.tag_field, msgspec.inspect.LiteralType((kind.tag,)))] if is_tagged else []
        return tag + [(field.encode_name, shape_of(field.type)) for field in kind.fields]
    if kind == msgspec.inspect.LiteralType(("in", "out")):  # which the engine has as plain text
        return msgspec.inspect.StrType()
    return [shape_of(kind.item_type)] if isinstance(kind, msgspec.inspect.ListType) else kind


@pytest.mark.parametrize(
    "name", ["Segment", "Part", "Trip", "Crossing", "Visit", "Counts", "Rejection", "LiveTrack"]
)
def test_the_client_s_type_has_the_fields_of_the_schema(name):
    def sorted_deeply(shape):
        if isinstance(shape, list) and isinstance(shape[0], tuple):
            return {key: sorted_deeply(value) for key, value in shape}
        return list(map(sorted_deeply, shape)) if isinstance(shape, list) else shape

    schema, typed_dict = getattr(schemas, name), getattr(records, name)
    ours, theirs = (shape_of(msgspec.inspect.type_info(each)) for each in (schema, typed_dict))
    assert sorted_deeply(ours) == sorted_deeply(theirs)
    assert [key for key, _ in ours] == list(get_type_hints(typed_dict))


def test_a_segment_has_the_id_that_every_release_gave_it():
    assert segment_id(Source("hall", 0), "7", 0, (0.0, 4.0, 5)) == "989ff2f5059d5ee363e26015"


def test_a_trip_s_id_is_a_hash_of_its_identity_in_msgpack():
    identity = msgpack.packb(["hall", "é", 1.0, 2.5, [[3.0, 4.0]], 2])
    expected = blake2b(identity, digest_size=12).hexdigest()
    assert trip_id(Source("hall", 2), "é", (1.0, 2.5), [[3.0, 4.0]]) == expected
