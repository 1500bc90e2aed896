import msgpack
import numpy as np

from streamseg.inference.maths.packing import PATH_POINTS, pack_paths, path_marks


def test_paths_of_every_length_are_packed_as_msgpack_reads_them():
    lengths = np.arange(1, PATH_POINTS + 1, dtype=np.int32)
    paths = np.random.default_rng(0).normal(0, 1e3, (PATH_POINTS, PATH_POINTS, 2))
    for packed, path, length in zip(pack_paths(paths, lengths), paths, lengths, strict=True):
        assert msgpack.unpackb(packed) == path[:length].tolist()
        assert list(path_marks(packed)) == path[[0, length // 2, length - 1]].ravel().tolist()
