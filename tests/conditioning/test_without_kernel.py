"""What stands in for the kernel where there was no C compiler."""

from itertools import groupby

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from mfcv.conditioning import native
from mfcv.conditioning.converter_faults import count_repeats
from mfcv.conditioning.filtering import BandPass
from mfcv.conditioning.native import Picked
from mfcv.conditioning.power import Powers, difference_power
from mfcv.conditioning.stimuli import sharpness_uv


def with_and_without(work):
    assert native.lib, "the kernel is not built"
    compiled = work()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(native, "lib", None)
        return compiled, work()


@pytest.fixture
def samples_uv():
    samples_uv = np.random.default_rng(0).normal(5000, 100, (6, 300))
    samples_uv[1, 150], samples_uv[2, 0], samples_uv[3] = np.nan, np.inf, 7
    return samples_uv


def test_the_filter_is_the_kernels_from_block_to_block(samples_uv):
    def filtered():
        return np.hstack(list(map(BandPass(2048), np.split(samples_uv, [1, 99, 200], 1))))

    assert_allclose(*with_and_without(filtered), atol=1e-4, strict=True)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_the_filter_is_the_kernels_over_a_batch(dtype):
    epochs_uv = np.random.default_rng(1).normal(5000, 100, (19, 3, 301)).astype(dtype)
    epochs_uv[1, 0, 150], epochs_uv[17, 1, 0] = np.nan, np.inf
    compiled, plain = with_and_without(lambda: BandPass(2048)(epochs_uv))
    assert np.argwhere(np.isnan(compiled).all(axis=-1)).tolist() == [[1, 0], [17, 1]]
    assert_allclose(plain, compiled, atol=1e-4, strict=True)


@pytest.mark.parametrize(
    "stored",
    [
        np.asfortranarray,
        lambda samples: samples[::-1, 7:],
        lambda samples: samples[:, ::2],
        lambda samples: samples.astype(">f8"),
        lambda samples: samples.astype(np.int16),
        lambda samples: np.broadcast_to(samples[0], samples.shape),
        lambda samples: np.frombuffer(b"\0" + samples.tobytes(), offset=1).reshape(6, -1),
    ],
)
def test_channels_are_read_where_they_lie_however_they_are_stored(stored):
    samples_uv = stored(np.random.default_rng(2).normal(0, 100, (6, 300)))
    picks = np.array([[4, -1], [0, 4], [2, 1]])
    copied_uv = np.array(samples_uv[picks.ravel()], float, order="C")
    filtered_uv = BandPass(2048)(Picked(samples_uv, picks))
    assert np.array_equal(filtered_uv, BandPass(2048)(copied_uv).reshape(3, 2, -1))


@pytest.mark.parametrize("shape", [(6, 1), (3, 2), (2, 3), (3, 2, 4)])
def test_the_powers_are_the_kernels(samples_uv, shape):
    grid = samples_uv.reshape(*shape, -1) - 5000
    working = np.isfinite(grid).all(axis=-1)

    def found():
        powers = Powers.of(grid, 2048)
        return [
            powers.own,
            *(difference_power(grid, order, axis) for order, axis in np.ndindex(3, 2)),
            *(powers.between(working, axis, fast=fast) for axis, fast in np.ndindex(2, 2)),
            *(powers.mains_share(working, axis) for axis in (0, 1)),
        ]

    for compiled, plain in zip(*with_and_without(found), strict=True):
        assert_allclose(plain, compiled, rtol=1e-4, atol=1e-6, strict=True)


@given(st.lists(st.integers(0, 3), min_size=1, max_size=40), st.integers(0, 9), st.booleans())
def test_repeats_are_counted_either_way(values, fewest, doubles):
    runs = [(value, len(list(run))) for value, run in groupby(values)]
    at_extremes = sum(length - 1 for value, length in runs if value in (min(values), max(values)))
    expected = [at_extremes, max(length for _, length in runs)]
    raw = Picked(np.array([values], np.float64 if doubles else np.float32))
    for found in with_and_without(lambda: count_repeats(raw, fewest)):
        assert np.ravel(found).tolist() == (
            expected if len(values) - len(runs) >= fewest else [0, 0]
        )


@pytest.mark.parametrize(("channels", "fs_hz"), [(1, 1000), (4, 2048), (6, 10240), (9, 2048)])
def test_the_sharpness_is_the_kernels(samples_uv, channels, fs_hz):
    signals_uv = np.vstack([samples_uv, samples_uv[:, ::-1] * 2])[:channels]
    compiled, plain = with_and_without(lambda: sharpness_uv(signals_uv, fs_hz))
    assert compiled.any()
    assert_allclose(plain, compiled, atol=1e-9, strict=True)
