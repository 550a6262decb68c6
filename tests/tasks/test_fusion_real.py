"""Whole-mission gains from pygac (J. Mittaz) and FIDUCEO (Quast et al. 2019), all with default settings."""

from functools import cache

import numpy as np
import pandas as pd
import pytest

from coldspace.tasks.fusion import fuse

_fuse_once = cache(fuse)


@pytest.fixture
def noaa(real_data):
    return lambda number: _fuse_once(real_data / "gain-histories" / f"noaa{number:02}_avhrr_3.7um.csv")


@pytest.fixture
def meteosat(real_data):
    table = pd.read_csv(real_data / "gain-histories" / "meteosat4_vis_four_targets.csv", parse_dates=["time"])
    return table, (table["time"] - table["time"].min()) / pd.Timedelta(days=365.25)


def between(table, start, stop):
    return table.loc[table["time"].between(pd.Timestamp(start), pd.Timestamp(stop)), "gain"]


@pytest.mark.parametrize(
    ("number", "first_day", "last_day", "quantity", "low", "high"),
    [
        (7, "1983-09-21", "1983-09-26", "gain", -10.5, -8.5),
        (7, "1983-09-21", "1983-09-26", "gain_scatter", 1 / 40, 1 / 10),
        (7, "1984-09-06", "1984-09-07", "gain", 3.2, 4.2),
        (14, "2001-10-20", "2001-10-20", "gain_scatter", 10, np.inf),
        (17, "2010-03-09", "2010-03-09", "gain_scatter", 10, np.inf),
    ],
)
def test_the_known_events_are_found_within_two_days(noaa, number, first_day, last_day, quantity, low, high):
    events, margin = noaa(number).events, pd.Timedelta(days=2)
    near = events["time"].between(pd.Timestamp(first_day) - margin, pd.Timestamp(last_day) + margin)
    (event,) = events.loc[near & (events["quantity"] == quantity)].itertuples()
    assert low < event.size < high
    assert event.confidence > 0.99


@pytest.mark.parametrize(
    ("start", "stop"),
    [
        ("1983-09-18", "1983-09-21"),
        ("1983-09-27", "1983-09-29"),
        ("1984-09-04", "1984-09-06 12:00"),
        ("1984-09-06 18:00", "1984-09-09"),
    ],
)
def test_noaa7_s_steps_are_not_smeared(noaa, start, stop):
    fusion = noaa(7)
    observed = between(fusion.residuals, start, stop).median()
    np.testing.assert_allclose(between(fusion.gain, start, stop), observed, rtol=0.006)


def test_noaa17_s_main_branch_is_followed(noaa):
    fusion = noaa(17)
    # The upper quartile lies within the main branch, which is 0.3 % wide, whatever lies 5-10 % below it.
    branch = fusion.residuals.set_index("time")["gain"][:"2010-02"].resample("MS").quantile(0.75)
    fused = fusion.gain.set_index("time")["gain"][:"2010-02"].resample("MS").mean()
    np.testing.assert_allclose(fused, branch, rtol=0.002)


@pytest.mark.parametrize(
    ("number", "start", "stop", "spread"),
    [
        (14, "2000-03-10", "2000-03-20", 0.002),  # two orbits in a row lie on a lower branch
        (14, "2002-01-15", "2002-01-21", 0.005),  # a wild value ends a breakdown
        (17, "2010-07-15", "2010-07-25", 0.002),  # two wild values agree
    ],
)
def test_a_value_or_two_do_not_move_the_gain(noaa, number, start, stop, spread):
    gain = between(noaa(number).gain, start, stop)
    assert np.ptp(gain) / gain.mean() < spread


@pytest.mark.parametrize("number", [7, 14, 17])
def test_no_value_is_wild_and_the_events_are_few(noaa, number):
    fusion = noaa(number)
    assert len(fusion.gain) == fusion.residuals["time"].nunique()
    relative = fusion.gain.drop(columns="time") / fusion.residuals["gain"].median()
    assert (np.abs(relative[["gain", "gain_filtered"]] - 1) < 0.12).all(axis=None)
    assert relative["uncertainty"].between(0, 0.03, inclusive="neither").all()
    assert len(fusion.events) <= 30


def test_a_drift_multiplied_into_meteosat4_s_gain_is_recovered(meteosat):
    table, years = meteosat
    plain, drifting = fuse(table).gain, fuse(table.assign(gain=table["gain"] * np.exp(-0.02 * years))).gain
    elapsed = (plain["time"] - plain["time"].min()) / pd.Timedelta(days=365.25)
    assert np.abs(plain["gain"] - 1).max() < 0.015
    assert np.polyfit(elapsed, np.log(drifting["gain"]), 1)[0] == pytest.approx(-0.02, abs=0.001)
    np.testing.assert_allclose(drifting["gain"], plain["gain"] * np.exp(-0.02 * elapsed), rtol=0.002)


def test_a_drift_multiplied_into_one_of_meteosat4_s_sources_is_put_down_to_it(meteosat):
    table, years = meteosat
    drifting = table.assign(gain=table["gain"] * np.exp(0.015 * years * (table["source"] == "desert")))
    model = {"sources": {"desert": {"drift": 0.03}}}
    before, after = (fuse(each, model) for each in (table, drifting))
    drift = (after.sources["drift"] - before.sources["drift"])[after.sources["source"] == "desert"].item()
    assert drift == pytest.approx(0.015, abs=0.0005)
    assert np.ptp(after.gain["gain"] / before.gain["gain"]) < 0.002
    assert "drifts against the others" in " ".join(fuse(drifting).notes)


@pytest.mark.parametrize("withheld", [[], ["uncertainty"]])
def test_meteosat4_s_ocean_source_is_the_noisiest(meteosat, withheld):
    noise = fuse(meteosat[0].drop(columns=withheld)).sources.set_index("source")["noise"]
    assert noise["ocean"] > 4 * noise.drop("ocean").max()
