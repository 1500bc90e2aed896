from hypothesis import given
from hypothesis import strategies as st

from streamseg.inference.ingest.id_index import NOT_FOUND, IdIndex

# Few letters and a shared start, so that ids differ only late, and on either side of a word's end.
TAILS = st.text(["a", "b", "é", "\x7f", "\ud83d", "\ude00", "\U0001f600"], max_size=4)
IDS = st.builds(lambda shared, tail: "x" * shared + tail, st.sampled_from([0, 6, 7, 15]), TAILS)


@given(st.lists(IDS, unique=True, max_size=7), st.lists(IDS, max_size=30))
def test_it_finds_what_a_dict_finds(known, others):
    places, asked = {name: place for place, name in enumerate(known) if name}, others + known
    expected = [places.get(name, NOT_FOUND) for name in asked]
    assert IdIndex(known).places_of(asked).tolist() == expected


def test_a_crowd_is_nearly_all_found_and_never_in_the_wrong_place():
    for spell in (str, "person-{:030d}".format, "{}-seen-at-the-north-door".format):
        ids = [spell(number) for number in range(40_000)]
        found = IdIndex(ids[:20_000]).places_of(ids).tolist()
        assert all(place in (number, NOT_FOUND) for number, place in enumerate(found))
        assert found[:20_000].count(NOT_FOUND) < 100
        assert set(found[20_000:]) == {NOT_FOUND}


def test_an_id_with_a_zero_in_it_is_not_taken_for_two():
    assert IdIndex(["a", "b"]).places_of(["a\0b", "a"]).tolist() == [NOT_FOUND] * 2
    assert IdIndex(["a\0b", "c"]).places_of(["b", "c"]).tolist() == [NOT_FOUND] * 2
