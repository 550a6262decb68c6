import json
from fractions import Fraction
from itertools import pairwise

import allantools
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from coldspace.kernels.allan import allan_deviation, barnes_b1, m_sample_variance
from coldspace.kernels.allan_confidence import degrees_of_freedom
from coldspace.kernels.coloured import COLOURS, coloured_noise, expected_b1
from coldspace.kernels.running import RunningMeans, UnevenTimes, on_grid

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

gappy_series = st.lists(st.one_of(*[st.floats(-100, 100)] * 6, st.just(np.nan)), max_size=40).map(np.array)


def printed(values, digits):
    return [float(f"{value:.{digits}g}") for value in np.ravel(values)]


@pytest.mark.parametrize("name", ["nbs_9point.json", "nbs_1000_published.json"])
def test_nbs_and_nist_values_to_their_printed_digits(real_data, name):
    case = json.loads((real_data / "clocks" / name).read_text())
    values = case.get("frequency") or np.loadtxt(real_data / "clocks" / case["input"])
    for key, overlapping in (("adev", False), ("oadev", True)):
        result = allan_deviation(values, taus=case["tau"], overlapping=overlapping)
        assert printed(result.deviation, 7) == case["published"][key]
    variances = [
        m_sample_variance(values, samples=len(values) // tau, tau=tau).variance for tau in case["tau"]
    ]
    assert printed(np.sqrt(variances), 7) == case["published"]["sample_std"]


@pytest.mark.parametrize("kind", ["adev", "oadev"])
def test_stable32_values_of_a_real_oscillator(real_data, kind):
    hertz = np.loadtxt(real_data / "clocks/ocxo_frequency.txt")
    _, tau, pairs, slope, _, sigma, _ = np.loadtxt(real_data / f"clocks/stable32_{kind}_alltau.txt").T
    result = allan_deviation((hertz - 1e7) / 1e7, taus=tau, overlapping=kind == "oadev")
    assert printed(result.deviation, 5) == sigma.tolist()
    assert result.pairs.tolist() == pairs.tolist()
    assert np.mean((result.slope == slope)[tau <= len(hertz) / 30]) > 0.9


def test_stable32_intervals(real_data):
    _, tau, pairs, _, low, sigma, high = np.loadtxt(real_data / "clocks/phase_dat_oadev_octave.txt").T
    result = allan_deviation(np.loadtxt(real_data / "clocks/PHASE.DAT"), taus=tau, phase=True)
    assert (printed(result.deviation, 5), result.pairs.tolist()) == (sigma.tolist(), pairs.tolist())
    np.testing.assert_allclose(
        [result.low - sigma, result.high - sigma], [low - sigma, high - sigma], rtol=0.05
    )


def test_a_mean_of_ten_megahertz_costs_no_precision(real_data):
    hertz = np.loadtxt(real_data / "clocks/ocxo_frequency.txt")
    sums = np.cumsum([Fraction(0), *map(Fraction, hertz)])
    for m in (1, 64, 4096):
        exact = np.mean((sums[2 * m :] - 2 * sums[m:-m] + sums[: -2 * m]) ** 2) / (2 * m**2)
        assert allan_deviation(hertz, taus=m).deviation[0] ** 2 == pytest.approx(
            float(exact), rel=1e-12, abs=0
        )
    np.testing.assert_allclose(
        m_sample_variance(hertz).variance, m_sample_variance(hertz - 1e7).variance, 1e-12
    )


@given(gappy_series, st.integers(1, 6), st.booleans())
def test_allan_deviation_equals_its_definition(values, m, overlapping):
    starts = range(0, len(values) - 2 * m + 1, 1 if overlapping else m)
    steps = [values[i + m : i + 2 * m].mean() - values[i : i + m].mean() for i in starts]
    squares = [step**2 / 2 for step in steps if not np.isnan(step)]
    result = allan_deviation(values, taus=m, overlapping=overlapping)
    assert result.pairs == [len(squares)]
    np.testing.assert_allclose(result.deviation, np.mean(squares) ** 0.5 if squares else np.nan, atol=1e-10)
    np.testing.assert_allclose(RunningMeans(values).allan_variance(m, starts.step)[0], result.deviation**2)


@given(gappy_series, st.integers(2, 12))
def test_m_sample_variance_equals_its_definition(values, size):
    runs = [values[i : i + size].var(ddof=1) for i in range(len(values) - size + 1)]
    runs = [run for run in runs if not np.isnan(run)]
    result = m_sample_variance(values, samples=[size, 2])
    assert result.windows[0] == len(runs)
    np.testing.assert_allclose(result.variance[0], np.mean(runs) if runs else np.nan, atol=1e-9)


@given(st.integers(20, 300), st.floats(-2, 2), st.booleans(), st.sampled_from([0.25, 1, 8]), st.booleans())
def test_agreement_with_allantools(length, slope, phase, interval, overlapping):
    values = coloured_noise(length, slope, mean=5, rng=length)
    oracle = allantools.oadev if overlapping else allantools.adev
    tau, deviation, _, pairs = oracle(values, 1 / interval, "phase" if phase else "freq", "octave")
    result = allan_deviation(values, taus=tau, phase=phase, interval=interval, overlapping=overlapping)
    np.testing.assert_allclose([result.deviation, result.pairs], [deviation, pairs], rtol=1e-9)


@pytest.mark.parametrize("slope", [2, 1, 0, -1, -2])
@pytest.mark.parametrize(("m", "step"), [(1, 1), (8, 1), (8, 8), (200, 1), (200, 200)])
def test_degrees_of_freedom_agree_with_allantools(slope, m, step):
    known = np.ones(len(range(0, 5001 - 2 * m, step)), bool)
    expected = allantools.edf_greenhall(slope, 2, m, 5001, overlapping=step == 1)
    assert degrees_of_freedom(known, np.array(slope), m, step) == pytest.approx(expected, rel=0.02)


@pytest.mark.parametrize("slope", [0, -1, -2])
@pytest.mark.parametrize("missing", [0, 0.02])
def test_intervals_cover_the_truth_with_and_without_gaps(slope, missing):
    noise = coloured_noise((1000, 1000), slope, rng=1)
    truth = np.sqrt([RunningMeans(noise).allan_variance(m)[0].mean() for m in (1, 4, 16, 64)])
    noise[np.random.default_rng(2).random(noise.shape) < missing] = np.nan
    result = allan_deviation(noise, taus=[1, 4, 16, 64], confidence=0.95)
    covered = (result.low < truth) & (truth < result.high)
    np.testing.assert_allclose(np.mean(covered, axis=0, where=result.pairs > 0), 0.95, atol=0.035)


def test_each_colour_is_identified():
    noise = np.array([coloured_noise(5000, slope, rng=3) for slope in COLOURS.values()])
    assert allan_deviation(noise, taus=1).slope.ravel().tolist() == list(COLOURS.values())


@pytest.mark.parametrize(("phase", "lost"), [(False, [2, 8, 32]), (True, [3, 3, 3])])
def test_one_nan_costs_only_the_pairs_that_touch_it(phase, lost):
    values = coloured_noise((2, 200), rng=4)
    whole = allan_deviation(values, taus=[1, 4, 16], phase=phase)
    values[0, 100] = np.nan
    broken = allan_deviation(values, taus=[1, 4, 16], phase=phase)
    assert (whole.pairs - broken.pairs).tolist() == [lost, [0, 0, 0]]
    np.testing.assert_allclose([broken.deviation[1], broken.high[1]], [whole.deviation[1], whole.high[1]])


def test_any_axis_and_unsigned_or_masked_counts():
    counts = np.ma.masked_equal(np.random.default_rng(5).integers(0, 50, (3, 100, 2), np.uint16), 0)
    lane = counts[2, :, 1].astype(float).filled(np.nan)
    np.testing.assert_allclose(allan_deviation(counts, axis=1).high[2, 1], allan_deviation(lane).high)
    np.testing.assert_allclose(m_sample_variance(counts, axis=1).b1[2, 1], m_sample_variance(lane).b1)


def test_shuffled_jittered_time_stamps_with_gaps_equal_nans():
    rng = np.random.default_rng(6)
    values, kept = rng.normal(size=300), rng.permutation(np.r_[:100, 130:200, 201:300])
    times = np.datetime64("2020", "ms") + (8000 * np.arange(300) + rng.integers(-300, 300, 300))
    stamped = allan_deviation(values[[*kept, 0]], times=times[[*kept, 0]])
    values[np.r_[100:130, 200]] = np.nan
    plain = allan_deviation(values, interval=8)
    np.testing.assert_allclose([stamped.tau, stamped.deviation], [plain.tau, plain.deviation])


@pytest.mark.parametrize("times", [[0, 1, 2, 2], [0, 1, 2, 2.2], [0, 1, 2, np.nan], [0, 1, 2, 1e12]])
def test_times_off_the_grid_are_refused(times):
    with pytest.raises(UnevenTimes, match="sample 3"):
        on_grid(times, [1, 2, 3, 4])


def test_pooled_bursts_give_the_b1_of_their_colour():
    result = m_sample_variance(coloured_noise((30_000, 10), -1, rng=7), pooled=True)
    np.testing.assert_allclose(result.b1, expected_b1(-1), rtol=0.01)


def test_a_steep_drift_does_not_cancel_the_m_sample_variance():
    values = np.r_[np.zeros(50), np.nan, np.full(50, 1e9)] + np.resize([0.0, 1.0], 101)
    assert m_sample_variance(values, samples=4).variance == pytest.approx(1 / 3, rel=1e-4)


def test_barnes_b1_has_its_classical_values():
    assert [barnes_b1(10, mu) for mu in (-2, -1, 0, 1e-12, 1, 2)] == pytest.approx(
        [11 / 15, 1, 1.846, 1.846, 5, 55 / 3], abs=5e-4
    )
    # With a long dead time, averages of a random walk are point samples of it.
    assert barnes_b1([4, 10], 1, spacing=1000) == pytest.approx([5 / 3, 11 / 3], rel=1e-3)


def test_constant_and_empty_series_give_no_warning():
    result = allan_deviation([np.ones(64), np.full(64, np.nan)], taus=[1, 100])
    np.testing.assert_array_equal(result.high, [[0, np.nan], [np.nan, np.nan]])
    assert allan_deviation(np.empty((0, 8))).deviation.shape == (0, 3)
    assert all(a < b for a, b in pairwise(allan_deviation(np.ones(500), taus="decade").tau))


@pytest.mark.parametrize("options", [{"taus": 0.1}, {"taus": "x"}, {"interval": 0}, {"confidence": 95}])
def test_impossible_options_are_refused(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        allan_deviation(np.ones(9), **options)
