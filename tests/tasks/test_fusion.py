import numpy as np
import pandas as pd
import pytest

from coldspace.catalog.errors import ColdspaceError
from coldspace.tasks.fusion import fuse

DAYS = np.arange(1000)
TIME = pd.Timestamp("2020-01-01") + pd.to_timedelta(DAYS, "D")
TRUTH = 5 * np.exp(-0.02 * DAYS / 365.25)


def source(name, noise, *, every=1, truth=TRUTH, bias=0.0, drift=0.0, seed=0):
    rng = np.random.default_rng([seed, *name.encode()])
    gain = truth * (1 + bias + drift * DAYS / 365.25) * (1 + noise * rng.standard_normal(len(DAYS)))
    return pd.DataFrame({"time": TIME, "source": name, "gain": gain}).iloc[::every]


def error(fusion, truth=TRUTH):
    return fusion.gain["gain"].to_numpy() / truth - 1


def test_bias_drift_and_noise_of_each_source_are_recovered():
    table = pd.concat([source("lamp", 0.002, bias=0.06, drift=-0.02), source("desert", 0.01, every=5)])
    fusion = fuse(table, {"sources": {"lamp": {"bias": 0.1, "drift": 0.03}, "desert": {"bias": 0}}})
    lamp, desert = (fusion.sources.set_index("source").loc[name] for name in ("lamp", "desert"))
    assert lamp["bias"] == pytest.approx(0.06, abs=3 * lamp["bias_uncertainty"])
    assert lamp["drift"] == pytest.approx(-0.02 / 1.03, abs=3 * lamp["drift_uncertainty"])
    assert max(lamp["bias_uncertainty"], lamp["drift_uncertainty"]) < 0.002
    assert (lamp["noise"], desert["noise"]) == pytest.approx((0.002, 0.01), rel=0.15)
    assert np.abs(error(fusion)).max() < 0.004
    assert fusion.sources["consistent"].all()
    assert fusion.residuals["innovation"].std() == pytest.approx(1, abs=0.1)
    assert not fusion.notes


def test_the_order_of_rows_does_not_matter():
    table = pd.concat([source("a", 0.01), source("b", 0.02, every=3), source("a", 0.01, seed=1)])
    one, other = fuse(table), fuse(table.sample(frac=1, random_state=0))
    assert len(one.gain) == len(DAYS)
    pd.testing.assert_frame_equal(one.gain, other.gain, check_exact=True)


def test_simultaneous_observations_give_their_weighted_mean():
    table = pd.DataFrame({"time": TIME[0], "source": "a", "gain": [1.00, 1.01], "uncertainty": [0.01, 0.02]})
    (row,) = fuse(table).gain.itertuples()
    assert (row.gain, row.gain_filtered) == pytest.approx((1.002, 1.002), abs=1e-4)
    assert row.uncertainty == pytest.approx(0.02 / 5**0.5, rel=0.01)


def test_a_bias_that_nothing_checks_stays_in_the_uncertainty():
    fusion = fuse(source("lamp", 0.001), {"sources": {"lamp": {"bias": 0.05}}})
    np.testing.assert_allclose(fusion.gain["uncertainty"] / fusion.gain["gain"], 0.05, rtol=0.01)
    assert "absolute scale is unchecked" in fusion.notes[0]


def test_assumed_biases_widen_when_the_sources_disagree():
    fusion = fuse(pd.concat([source("a", 0.002), source("b", 0.002, bias=0.2)]))
    assert (np.abs(error(fusion)) < 2 * fusion.gain["uncertainty"] / TRUTH).all()


def test_wild_values_are_rejected_even_at_the_ends():
    table = source("a", 0.005)
    wild = [0, 100, 101, 500, 700, 999]
    table.loc[wild, "gain"] *= [30, -1, 0, 1.06, 1e6, 0.5]
    fusion = fuse(table)
    assert list(np.flatnonzero(fusion.residuals["rejected"])) == wild
    assert np.abs(error(fusion)).max() < 0.003
    assert fusion.events.empty


def test_an_outlier_of_a_sparse_source_is_rejected():
    sparse = source("site", 0.01, every=120)
    sparse.loc[480, "gain"] *= 1.3
    residuals = fuse(pd.concat([source("lamp", 0.002), sparse])).residuals
    assert residuals.loc[residuals["rejected"], ["time", "source"]].values.tolist() == [[TIME[480], "site"]]


@pytest.mark.parametrize(("day", "factor"), [(400, 1.03), (400, 0.3), (6, 1.1), (994, 0.9)])
def test_a_step_passes_sharply(day, factor):
    truth = TRUTH * np.where(day <= DAYS, factor, 1)
    fusion = fuse(pd.concat([source("a", 0.003, truth=truth), source("b", 0.01, every=7, truth=truth)]))
    assert np.abs(error(fusion, truth)).max() < 0.005
    (event,) = fusion.events.itertuples()
    assert (event.time, event.kind, event.quantity) == (TIME[day], "step", "gain")
    assert event.size == pytest.approx(100 * (factor - 1), abs=0.5)


def test_the_uncertainty_follows_a_scatter_that_changes():
    fusion = fuse(source("a", np.where(DAYS < 500, 0.001, 0.02)))
    sigma = fusion.gain["uncertainty"].to_numpy() / TRUTH
    assert sigma[750] > 3 * sigma[250]
    assert np.mean(np.abs(error(fusion)) < 2 * sigma) > 0.9
    assert fusion.residuals["rejected"].sum() <= 2
    (event,) = fusion.events.itertuples()
    assert event.quantity == "gain_scatter"
    assert abs(event.time - TIME[500]) <= pd.Timedelta(days=3)


@pytest.mark.parametrize(
    ("faults", "words"),
    [
        ({"noise": 0.05}, "Raise its noise"),
        ({"bias": 0.1}, "Raise its bias"),
        ({"drift": 0.03, "bias": -0.04}, "Raise its drift"),
        ({"bias": 999}, "Check its units"),
        ({"bias": -2}, "Check its units"),
    ],
)
def test_a_source_that_contradicts_its_model_is_named(faults, words):
    table = pd.concat([source("good", 0.002), source("bad", **{"noise": 0.01, **faults}, every=10)])
    fusion = fuse(table, {"sources": {"good": {"bias": 0.001}, "bad": {"noise": 0.01, "bias": 0.01}}})
    assert dict(fusion.sources[["source", "consistent"]].values) == {"bad": False, "good": True}
    assert words in fusion.notes[0]


def test_channels_are_fused_apart_and_keep_their_sign():
    tables = [source("a", 0.002).assign(channel="4"), source("a", 0.002, truth=-TRUTH).assign(channel="3b")]
    gain = fuse(pd.concat(tables)).gain.pivot(index="time", columns="channel", values="gain")
    np.testing.assert_allclose(gain[["4", "3b"]], np.outer(TRUTH, [1, -1]), rtol=0.002)


def test_a_row_without_a_gain_asks_for_an_estimate():
    table = source("a", 0.002)
    table.loc[300:600, "gain"] = np.nan
    fusion = fuse(table)
    assert np.abs(error(fusion)).max() < 0.002
    assert fusion.gain["uncertainty"][450] > fusion.gain["uncertainty"][100]


@pytest.mark.parametrize("robust", [True, False])
@pytest.mark.parametrize("rows", [1, 2, 3, 5, 8, 50, 1000])
@pytest.mark.filterwarnings("error")
def test_few_or_noise_free_values_are_reproduced(rows, robust):
    fusion = fuse(source("a", 0.0).head(rows), robust=robust)
    assert np.abs(error(fusion, TRUTH[:rows])).max() < 1e-4
    assert (fusion.gain[["uncertainty", "uncertainty_filtered"]] > 0).all(axis=None)
    assert not fusion.residuals["rejected"].any()
    assert fusion.events.empty


def test_many_observations_at_each_time_show_their_scatter():
    table = source("a", 0.01, truth=5.0).assign(time=TIME[DAYS // 200])
    (found,) = fuse(table).sources.itertuples()
    assert (found.noise, found.rejected) == (pytest.approx(0.01, rel=0.1), 0)


def test_a_source_that_turns_very_noisy_is_still_followed():
    truth = TRUTH * (1 - np.maximum(DAYS - 700, 0) / 1000)
    fusion = fuse(source("a", np.where(DAYS < 500, 0.002, 0.08), truth=truth))
    assert np.abs(error(fusion, truth)).max() < 0.08


def test_a_fast_early_decay_is_not_taken_for_outliers():
    truth = 1 + np.exp(-DAYS / 50)
    fusion = fuse(source("a", 0.002, every=20, truth=truth).assign(uncertainty=0.003))
    assert np.abs(error(fusion, truth[::20])).max() < 0.01


def test_a_table_of_zeros_is_refused():
    with pytest.raises(ColdspaceError, match="no gain other than zero"):
        fuse(source("a", 0).assign(gain=0.0))
