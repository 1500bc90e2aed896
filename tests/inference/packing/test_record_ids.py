from hashlib import blake2b

import numpy as np

from streamseg.inference.packing.record_ids import ids_of
from streamseg.inference.packing.words import words_of
from streamseg.tracks.packed import unpacked


def test_ids_are_hashlibs_for_texts_of_every_length():
    random = np.random.default_rng(0)
    texts = [random.bytes(size) for size in (*range(1, 520), 70_000)]
    found = unpacked(ids_of(words_of(texts)).as_runs())
    assert found == [blake2b(text, digest_size=12).hexdigest() for text in texts]
