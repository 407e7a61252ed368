import numpy as np
import pytest
from numcodecs import Blosc

from storage.readers.products.tiles import decode_chunk

CODECS = [Blosc("zstd", 1), Blosc("lz4", 9), Blosc("zstd", 5, Blosc.BITSHUFFLE), Blosc("zstd", 0)]


@pytest.mark.parametrize("codec", CODECS, ids=str)
@pytest.mark.parametrize("dtype", ["i1", "i2", "i4"])
def test_some_rows_of_a_chunk_are_those_of_the_whole(codec, dtype):
    random = np.random.default_rng(1)
    image = random.integers(0, 9, (500, 500)).astype(dtype)
    data = bytes(codec.encode(image))
    for first, last in [(0, 0), (499, 499), (0, 499), *np.sort(random.integers(0, 500, (20, 2))).tolist()]:
        np.testing.assert_array_equal(
            decode_chunk(data, dtype, (500, 500), range(first, last + 1)), image[first : last + 1]
        )


def test_rows_of_a_chunk_that_is_cut_off_are_refused():
    data = bytes(CODECS[0].encode(np.arange(250_000, dtype="i4")))
    for damaged in (data[:-1], data[:10], b""):
        with pytest.raises(ValueError, match="not a whole chunk"):
            decode_chunk(damaged, "i4", (500, 500), range(1))
