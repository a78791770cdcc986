import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from mfcv.blocks import SampleBlock
from mfcv.conditioning.epochs import EpochCutter
from mfcv.conditioning.filtering import BandPass
from mfcv.conditioning.power import Powers, difference_power
from mfcv.conditioning.settings import parse_channels
from mfcv.display.text import channel_ranges
from mfcv.errors import InputError


@given(st.lists(st.tuples(st.sampled_from([0, 0, 0, 1, 10, 37]), st.integers(1, 30)), min_size=1))
def test_an_epoch_is_whole_or_a_gap_however_the_blocks_fall(blocks):
    cutter, epochs, received, stop = EpochCutter(10), [], set(), 0
    for lost, length in blocks:
        first, stop = stop + lost, stop + lost + length
        received.update(range(first, stop))
        epochs += cutter.feed(SampleBlock(first, np.arange(first, stop)[None]))
    wanted = [list(range(first, first + 10)) for first in range(0, stop - 9, 10)]
    assert [None if epoch is None else epoch[0].tolist() for epoch in epochs] == [
        samples if received.issuperset(samples) else None for samples in wanted
    ]


@given(st.integers(1, 9), st.integers(1, 299), st.sampled_from([1000, 2048, 10240]))
def test_the_band_pass_is_scipys_across_blocks(channels, split, fs_hz):
    samples = 3e5 + 100 * np.random.default_rng(split).standard_normal((channels, 300))
    sections = signal.butter(2, (20, min(500, 0.45 * fs_hz)), "bandpass", fs=fs_hz, output="sos")
    band_pass = BandPass(fs_hz)
    filtered = np.hstack([band_pass(samples[:, :split]), band_pass(samples[:, split:])])
    np.testing.assert_allclose(
        filtered, signal.sosfilt(sections, samples - samples[:, :1]), atol=1e-3
    )


def test_a_channel_recovers_from_infinity():
    band_pass = BandPass(2048)
    spoiled = band_pass(np.array([[1, np.inf, 1], [1, 2, 1]]))
    assert np.isnan(spoiled).tolist() == [[True] * 3, [False] * 3]
    assert np.isfinite(band_pass(np.ones((2, 3)))).all()


@given(st.integers(1, 6), st.integers(1, 6), st.integers(0, 2), st.integers(0, 1))
def test_difference_power_is_numpys(rows, columns, order, axis):
    grid = np.random.default_rng(0).standard_normal((rows, columns, 37))
    expected = np.square(np.diff(grid, order, axis)).mean(axis=-1)
    np.testing.assert_allclose(difference_power(grid, order, axis), expected, rtol=1e-4)


@given(st.integers(1, 6), st.integers(1, 6), st.integers(0, 1), st.booleans())
def test_the_power_between_neighbours_is_numpys(rows, columns, axis, fast):
    grid = np.random.default_rng(0).standard_normal((rows, columns, 2, 37))
    expected = np.square(np.diff(np.diff(grid, 1, axis), int(fast))).sum(axis=-1) / 37
    found = Powers.of(grid, 2048).between(np.ones(grid.shape[:-1], bool), axis, fast=fast)
    np.testing.assert_allclose(found.swapaxes(0, axis), expected, rtol=1e-4)


def test_the_share_of_mains_is_that_of_a_known_mixture():
    time_s = np.arange(1000) / 2000
    mixture = sum(
        size * np.sin(2 * np.pi * hz * time_s + 1) for size, hz in [(2, 50), (1, 60), (5**0.5, 90)]
    )
    powers = Powers.of(np.array([[0 * mixture], [mixture]]), 2000)
    shares = powers.mains_share(np.ones((2, 1), bool), 0)
    assert shares.ravel() == pytest.approx([0.4, 0.1], abs=1e-4)


@given(st.sets(st.integers(1, 70), min_size=1))
def test_channels_are_read_as_they_are_printed(channels):
    assert parse_channels(channel_ranges(sorted(channels))) == tuple(sorted(channels))


@pytest.mark.parametrize("text", ["a-b", "1-2-3", "1-999999999", "4..9"])
def test_unreadable_channels(text):
    with pytest.raises(InputError, match="4-9"):
        parse_channels(text)
