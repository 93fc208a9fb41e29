import struct
import zlib

import numpy as np
import pytest
import wfdb
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from latido.errors import LatidoError
from latido.messages import pack_samples, unpack_samples

lengths = st.integers(0, 200)
anything = arrays(np.float64, lengths)
quantised = st.builds(
    lambda counts, gain: counts / gain,
    arrays(np.float64, lengths, elements=st.integers(-(2**31), 2**31).map(float) | st.just(np.nan)),
    st.sampled_from([1, 200, 204.8, 1000, 8000, 1e6]),
)


@given(anything | quantised)
def test_the_very_same_values_come_back(samples):
    expected = np.where(np.isfinite(samples), samples, np.nan)
    assert np.array_equal(unpack_samples(pack_samples(samples), 200), expected, equal_nan=True)


def test_real_ecg_takes_under_a_byte_a_sample(data_dir):
    samples = wfdb.rdrecord(data_dir / "mitdb" / "202", sampto=16_384).p_signal[:, 0]
    assert len(pack_samples(samples)) < len(samples)


@given(st.data())
def test_cut_or_lengthened_samples_are_refused(data):
    packed = pack_samples(np.arange(100) / 200)
    damaged = data.draw(st.sampled_from([packed[:size] for size in range(len(packed))] + [packed + b"x"]))
    with pytest.raises(LatidoError):
        unpack_samples(damaged, 100)


@pytest.mark.parametrize(
    ("version", "count", "cause"),
    [(2, 8, "newer Latido"), (1, 10**9, "the limit is 100"), (1, 8, "not as long")],
)
def test_newer_and_expanding_samples_are_refused(version, count, cause):
    with pytest.raises(LatidoError, match=cause):
        unpack_samples(struct.pack("<BIBI", version, count, 0, 1) + zlib.compress(bytes(10**7)), 100)
