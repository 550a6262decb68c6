import numpy as np
import pandas as pd
import pytest
import xarray as xr

from coldspace.catalog.history_settings import HistorySettings
from coldspace.catalog.instruments.registry import get_sensor
from coldspace.tasks.history.build import build_history
from coldspace.tasks.history.events import new_events
from support.missions import ABSENT, DEAD, Mission

pytestmark = pytest.mark.filterwarnings("error")

MHS = get_sensor("noaa18-mhs")
DAY = pd.Timedelta(days=1)


def history_of(mission, observations=None, **settings):
    settings = HistorySettings.model_validate(settings)
    return build_history(mission.sensor, *mission.datasets(), observations, settings)


def told(history, *columns):
    events = history.events.assign(time=history.events["time"].dt.strftime("%F"))
    events["end"] = events["end"].dt.strftime("%F").fillna("")
    return [tuple(row) for row in events[list(columns)].values]


def usable(history, channel):
    periods = history.usable.loc[history.usable["channel"] == channel]
    return [(f"{row.start:%F}", f"{row.end:%F}") for row in periods.itertuples()]


@pytest.mark.parametrize(("precision", "every"), [(0.025, 1), (0.06, 1), (0.015, 14)])
def test_over_ten_years_a_10_percent_noise_step_is_dated_within_a_day_with_few_false_events(precision, every):
    mission = Mission(MHS, 3652, precision=precision)
    mission.seen[:] = np.arange(len(mission.time)) % every == 0
    steps = dict(zip(mission.channels, mission.rng.choice(mission.time[500:-500], 5), strict=True))
    for channel, time in steps.items():
        mission.scale("nedt", channel, 1.1, time)
    events = history_of(mission).events
    true = (events["quantity"] == "nedt") & ((events["time"] - events["channel"].map(steps)).abs() <= DAY)
    assert set(events.loc[true, "channel"]) == set(steps)
    np.testing.assert_allclose(events.loc[true, "size"], 10, atol=2)
    assert (events.loc[true, "confidence"] > 0.99).all()
    assert np.count_nonzero(~true) / len(steps) < 0.3


def test_steps_and_bursts_of_noise_gain_and_slope_are_told_in_plain_words():
    mission = Mission(MHS, 700)
    mission.scale("nedt", "1", 2, "2005-03-01", "2005-03-21")
    mission.scale("gain", "2", 0.95, "2005-06-01")
    mission.scale("gain", "3", 1.05, "2005-09-01", "2005-09-03")
    mission.truth["slope"][mission.during("2006-02-01"), 3] = -1
    history = history_of(mission)
    assert told(history, "time", "end", "channel", "target", "quantity", "kind") == [
        ("2005-03-01", "2005-03-20", "1", "both", "nedt", "burst"),
        ("2005-06-01", "", "2", "", "gain", "step"),
        ("2005-09-01", "2005-09-02", "3", "", "gain", "burst"),
        ("2006-02-01", "", "4", "both", "slope", "step"),
    ]
    np.testing.assert_allclose(history.events["size"], [100, -5, 5, -1], rtol=0.05)
    assert history.events["description"][1] == "Gain fell by 5.0 %."


def test_trends_and_annual_cycles_leave_out_the_steps():
    mission = Mission(MHS, 1500)
    mission.scale("nedt", "1", 1.5, "2007-01-01")
    mission.scale("gain", "1", 0.9, "2006-01-01")
    trends = history_of(mission).trends.query("channel == '1' and target != 'cold'").set_index("quantity")
    figures = trends[["trend", "annual_amplitude", "annual_peak_day"]]
    np.testing.assert_allclose(figures.loc["nedt"], [1, 5, 92], rtol=0.1)
    np.testing.assert_allclose(figures.loc["gain"], [-0.5, 0.5, 92], rtol=0.03)
    assert abs(trends.loc["slope", "trend"]) < 3 * trends.loc["slope", "trend_uncertainty"]


def test_deaths_gaps_and_limits_end_the_usable_periods():
    mission = Mission(MHS, 365)
    mission.seen[mission.during("2005-02-01", "2005-02-11")] = False
    mission.mark("1", DEAD, "2005-10-01")
    mission.mark("2", DEAD, "2005-04-01", "2005-05-01")
    mission.mark("3", ABSENT, "2005-06-01", "2005-07-01")
    mission.scale("nedt", "4", 2, "2005-08-01")
    history = history_of(mission, limits={MHS.id: {"4": 0.15}})
    assert told(history, "time", "end", "channel", "kind") == [
        ("2005-02-01", "2005-02-11", "", "gap"),
        ("2005-04-01", "2005-05-01", "2", "death"),
        ("2005-06-01", "2005-07-01", "3", "gap"),
        ("2005-08-01", "", "4", "step"),
        ("2005-08-01", "", "4", "limit"),
        ("2005-10-01", "", "1", "death"),
    ]
    january = ("2005-01-01", "2005-02-01")
    assert usable(history, "1") == [january, ("2005-02-11", "2005-10-01")]
    assert usable(history, "2") == [january, ("2005-02-11", "2005-04-01"), ("2005-05-01", "2006-01-01")]
    assert usable(history, "3") == [january, ("2005-02-11", "2005-06-01"), ("2005-07-01", "2006-01-01")]
    assert usable(history, "4") == [january, ("2005-02-11", "2005-08-01")]
    assert history.calibration["gain"].sel(channel="1", time=slice("2005-10-01", None)).isnull().all()


def test_the_specified_limit_holds_unless_the_user_gives_one():
    mission = Mission(get_sensor("noaa15-amsua"), 20)
    mission.scale("nedt", "5", 20, "2005-01-01")
    assert told(history_of(mission), "channel", "kind") == [("5", "limit")]
    history = history_of(mission, limits={"noaa15-amsua": {"5": 3.0, "55": 1.0}})
    assert history.events.empty
    assert "'55'" in history.notes[0]


def test_a_channel_that_hovers_at_its_limit_gives_one_event_at_most():
    mission = Mission(MHS, 700)
    mission.truth["nedt"][:] = 0.1
    events = history_of(mission, limits={MHS.id: dict.fromkeys(mission.channels, 0.1)}).events
    assert not events["channel"].duplicated().any()


def test_sparse_sampling_is_no_gap():
    mission = Mission(MHS, 400)
    mission.seen[:] = False
    mission.seen[np.cumsum(mission.rng.choice([14, 28], 190))] = True
    history = history_of(mission)
    assert history.events.empty
    assert len(history.usable) == len(mission.channels)


@pytest.mark.parametrize("orbits", [[], [3], [3, 15_000]])
def test_an_archive_of_next_to_nothing_has_a_history(orbits):
    mission = Mission(MHS, 1100)
    mission.seen[:] = np.isin(np.arange(len(mission.time)), orbits)
    history = history_of(mission)
    assert list(history.events["kind"]) == ["gap"] * (len(orbits) - 1)
    assert history.trends["trend"].isna().all()
    calibration = history.calibration
    assert calibration.sizes["time"] == len(orbits)
    np.testing.assert_allclose(calibration["gain"], calibration["onboard_gain"], rtol=1e-4)


def test_visible_channels_have_noise_in_counts_and_no_gain():
    mission = Mission(get_sensor("noaa18-avhrr-gac"), 60)
    mission.scale("nedt", "1", 1.5, "2005-02-01")
    history = history_of(mission)
    assert told(history, "time", "channel", "target", "quantity")[-1:] == [
        ("2005-02-01", "1", "cold", "noise")
    ]
    assert list(history.calibration["channel"]) == ["3b", "4", "5"]


def test_the_on_board_source_alone_leaves_the_scale_unchecked():
    mission = Mission(MHS, 200)
    calibration = history_of(mission).calibration
    assert "unchecked" in calibration.attrs["absolute_scale"]
    assert not calibration["absolute_scale_checked"].any()
    z = (calibration["gain"] - mission.truth["gain"]) / calibration["uncertainty"]
    assert (np.abs(z) < 2).mean() > 0.9
    assert calibration["consistent"].all()
    assert all("long_name" in variable.attrs for variable in calibration.variables.values())


def test_the_user_s_observations_set_the_scale_of_their_channel():
    mission = Mission(MHS, 1000)
    own = mission.observations(["desert"], ratio=1.04, channels=["2"])
    own.loc[5, "gain"] *= 1.2
    early = own.head(1).assign(time=pd.Timestamp("2004-10-01"), source="laboratory")
    strays = [own.assign(sensor="noaa19-mhs", gain=1.0), own.head(1).assign(channel="9")]
    observations = pd.concat([own, own.head(9).assign(source="Desert"), early, *strays])
    history = history_of(mission, observations, sources={"desert": {"bias": 0.002}})
    calibration = history.calibration.sel(channel="2")
    np.testing.assert_allclose(
        calibration["gain"].sel(time=mission.time), 1.04 * mission.truth["gain"][:, 1], 0.005
    )
    assert calibration["bias"].sel(source="onboard").mean() == pytest.approx(1 / 1.04 - 1, abs=0.003)
    assert list(history.calibration["absolute_scale_checked"]) == [0, 1, 0, 0, 0]
    assert len(history.residuals) == len(own) + 1
    assert list(history.residuals.loc[history.residuals["rejected"], "time"]) == [own["time"][5]]
    assert ["'9'" in note for note in history.notes] == [True]


def test_the_same_orbits_give_the_same_history():
    mission = Mission(MHS, 100)
    given = (MHS, *mission.datasets(), mission.observations(["site"]), HistorySettings())
    one, other = build_history(*given), build_history(*given)
    xr.testing.assert_identical(one.calibration, other.calibration)
    pd.testing.assert_frame_equal(one.trends, other.trends, check_exact=True)


def test_as_a_mission_grows_each_event_is_news_once():
    mission = Mission(MHS, 300)
    mission.scale("nedt", "1", 1.5, "2005-03-01", "2005-04-10")
    mission.scale("gain", "2", 0.97, "2005-05-01")
    mission.mark("3", DEAD, "2005-07-01")
    orbits, daily = mission.datasets()
    news, earlier = [], None
    for stop in (
        "2005-02-20",
        "2005-03-01",
        "2005-03-04",
        "2005-03-20",
        "2005-05-05",
        "2005-07-01",
        "2005-10",
    ):
        so_far = {"time": slice(None, stop)}
        events = build_history(MHS, orbits.sel(so_far), daily.sel(so_far), None, HistorySettings()).events
        news += [(stop, row.channel, row.quantity) for row in new_events(events, earlier).itertuples()]
        earlier = events
    assert news == [("2005-03-01", "1", "nedt"), ("2005-05-05", "2", "gain"), ("2005-07-01", "3", "gain")]
