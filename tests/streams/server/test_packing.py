import hiredis
import pytest
from hypothesis import given
from hypothesis import strategies as st

from streamseg.streams.server.packing import pack, pack_in_parts, pack_in_python


@given(st.lists(st.binary() | st.text() | st.integers(), min_size=1).map(tuple))
def test_python_packs_as_hiredis_does(words):
    assert pack_in_python(words) == hiredis.pack_command(words)
    assert b"".join(pack_in_parts(words)) == hiredis.pack_command(words)


@pytest.mark.parametrize("count", [1, 1000])
def test_few_words_and_many_are_packed_alike(count):
    words = (b"a", memoryview(b"bc"), "é", 7) * count
    assert pack(words) == hiredis.pack_command(words)
