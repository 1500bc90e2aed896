import hiredis
from hypothesis import given
from hypothesis import strategies as st

from streamseg.streams.server.packing import pack, pack_in_parts, pack_in_python


@given(st.lists(st.binary() | st.text() | st.integers(), min_size=1).map(tuple))
def test_python_packs_as_hiredis_does(words):
    assert pack_in_python(words) == hiredis.pack_command(words)


def test_long_words_come_in_several_parts():
    words = (b"a" * 300_000, memoryview(b"b" * 300_000), "é", 7) * 3
    assert len(list(pack_in_parts(words))) > 2
    assert pack_in_python(words) == hiredis.pack_command(words)


def test_hiredis_packs_where_it_is_installed():
    assert pack is hiredis.pack_command
