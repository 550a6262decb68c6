"""What the figures show is read back from their artists, and set against the archive and the truth."""

import subprocess
import sys
import xml.etree.ElementTree as ElementTree

import numpy as np
import pandas as pd
import pytest
from matplotlib import rc_context
from matplotlib.dates import date2num

from coldspace.catalog.archive.layout import Layout
from coldspace.catalog.archive.reader import Archive
from coldspace.catalog.errors import ColdspaceError
from coldspace.catalog.history_settings import HistorySettings
from coldspace.catalog.method import Method
from coldspace.catalog.selection import Selection
from coldspace.catalog.sources import list_sources
from coldspace.catalog.storage import Location
from coldspace.tasks.days import plan_days, process_day
from coldspace.tasks.figures.canvas import new_figure
from coldspace.tasks.figures.panels import draw_series
from coldspace.tasks.ingest import ingest_files
from coldspace.tasks.observations import keep_observations
from coldspace.tasks.plotting import plot, plot_file
from coldspace.tasks.results import store_days
from coldspace.tasks.rollup import roll_up
from coldspace.tasks.simulation.files import simulate
from coldspace.tasks.simulation.truth import Truth

MHS, AVHRR = "noaa19-mhs", "noaa19-avhrr-gac"
SOURCE = r"_$\frac$ <b>"
TRUTHS = (
    Truth(
        sensor=MHS,
        start="2015-01-01",
        days=24,
        sample_minutes=12,
        garbled=0.01,
        slope={"4": -1},
        gaps=[{"start": "2015-01-05", "stop": "2015-01-08"}],
        changes=[
            {"start": "2015-01-15", "channels": [1], "noise": 2},
            {"start": "2015-01-20", "channels": [2], "dead": True},
            {"start": "2015-01-01", "channels": [3], "dead": True},
        ],
    ),
    Truth(sensor=AVHRR, start="2015-01-03", days=2, sample_minutes=0.5, noise=2),
)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Files and their archive, made by the stages' own functions without any server."""
    folder = tmp_path_factory.mktemp("plots")
    layout, method = Layout(Location.of(folder / "archive")), Method(window_seconds=120)
    layout.create()
    seen = {"time": ["2015-01-02T12:00", "2015-01-12T12:00"], "gain": [80.5, 80.3]}
    pd.DataFrame(seen).assign(sensor=MHS, channel=1, source=SOURCE).to_csv(folder / "seen.csv", index=False)
    for truth in TRUTHS:
        files = list_sources(map(Location.of, simulate(truth, folder / truth.sensor))).files
        jobs = plan_days(layout, ingest_files(files, layout, Selection(), None).pieces, [])
        store_days(layout.sensor(truth.sensor), [process_day(job, layout, method) for job in jobs], method)
        keep_observations(Location.of(folder / "seen.csv"), layout, [truth.sensor], lambda: None)
        roll_up(layout.sensor(truth.sensor), method, HistorySettings(limits={MHS: {"1": 0.3}}))
    return folder


@pytest.fixture
def archive(folder):
    return folder / "archive"


def line(axis, label):
    return next(each for each in axis.lines if each.get_label().startswith(label))


def finite(values):
    values = np.asarray(values, float)
    return values[np.isfinite(values)]


def words(axis):
    return " ".join(text.get_text() for text in axis.texts)


def svg_text(figure, path):
    with rc_context({"svg.fonttype": "none"}):
        figure.savefig(path)
    return " ".join(ElementTree.parse(path).getroot().itertext())


def test_the_timeline_shows_the_stored_nedt_its_interval_gap_event_and_the_users_limit(archive):
    figure = plot(archive, MHS, channels=1, product="daily")
    (axis,) = figure.axes
    stored = Archive(archive).dataset(MHS, "daily").sel(channel="1", target="cold")
    time, nedt = line(axis, "space view").get_data()
    assert finite(nedt) == pytest.approx(finite(stored.nedt))
    assert time[np.isnan(nedt)].astype("datetime64[D]").astype(str).tolist() == ["2015-01-08"]
    band = np.concatenate([path.vertices[:, 1] for path in axis.collections[0].get_paths()])
    assert (band.min(), band.max()) == (stored.nedt_low.min(), stored.nedt_high.max())
    assert set(line(axis, "event").get_xdata().astype("datetime64[D]").astype(str)) == {"2015-01-15"}
    assert line(axis, "limit").get_ydata()[0] == 0.3
    assert "simulated" in figure.get_suptitle()


def test_dead_and_absent_channels_are_named_and_a_death_is_shaded(archive):
    dying, dead = plot(archive, MHS, channels=["2", "3"]).axes
    shade = next(each for each in dying.collections if each.get_label() == "dead")
    assert shade.get_paths()[0].vertices[:, 0].min() == date2num(np.datetime64("2015-01-20"))
    assert words(dead).startswith("dead")
    visible, absent = plot(archive, AVHRR, channels="1,3A").axes
    assert finite(line(visible, "space view").get_ydata()) == pytest.approx(2, rel=0.15)
    assert (visible.get_ylabel(), words(absent)[:6]) == ("Noise (counts)", "absent")


def test_slope_and_b1_show_the_colour_that_was_simulated(archive):
    pink, white = plot(archive, MHS, "slope", channels=[4, 5]).axes
    assert np.nanmedian(line(pink, "warm").get_ydata()) == pytest.approx(-1, abs=0.2)
    assert np.nanmedian(line(white, "warm").get_ydata()) == pytest.approx(0, abs=0.2)
    (axis,) = plot(archive, MHS, "b1", channels=4, target="warm").axes
    assert line(axis, "warm").get_ydata()[-1] == pytest.approx(1.698, rel=0.05)
    assert words(axis) == "violet blue white pink red"


def test_the_other_kinds_show_their_own_variables_within_the_dates(archive):
    dates = {"since": "2015-01-10", "until": "2015-01-12", "target": "warm", "product": "daily"}
    stored = Archive(archive).dataset(MHS, "daily").sel(target="warm", time=slice("2015-01-10", "2015-01-12"))
    (axis,) = plot(archive, MHS, "nedt-std", channels=5, **dates).axes
    assert line(axis, "warm target, standard").get_ydata() == pytest.approx(stored.nedt_std.sel(channel="5"))
    (axis,) = plot(archive, MHS, "temperature", channels=5, **dates).axes
    assert line(axis, "warm").get_xdata() == pytest.approx(stored.warm_temperature.sel(channel="5"))
    (axis,) = plot(archive, MHS, "correlation", **dates).axes
    assert [label.get_text() for label in axis.get_xticklabels()] == ["1", "2", "4", "5"]
    expected = stored.channel_correlation.sel(channel="2", other_channel="5").median()
    assert axis.images[0].get_array()[1, 3] == pytest.approx(expected)


def test_a_month_counts_if_any_of_its_days_is_asked_for(archive):
    (axis,) = plot(archive, MHS, channels=5, product="monthly", since="2015-01-10").axes
    assert line(axis, "warm").get_markevery() == [True]


def test_sensors_are_compared_on_the_warm_target(archive):
    (axis,) = plot(archive, [MHS, AVHRR], channels=5).axes
    assert [len(finite(line(axis, f"NOAA-19 {name}").get_ydata())) for name in ("MHS", "AVHRR")] == [21, 2]


def test_the_gain_is_the_fused_one_and_a_sources_name_stays_text(archive, tmp_path):
    figure = plot(archive, MHS, "gain", channels=1)
    stored = Archive(archive).dataset(MHS, "calibration").sel(channel="1")
    assert finite(line(figure.axes[0], "fused").get_ydata()) == pytest.approx(finite(stored.gain))
    assert line(figure.axes[0], " _").get_ydata().tolist() == [80.5, 80.3]
    assert SOURCE in svg_text(figure, tmp_path / "gain.svg")


def test_a_stored_orbit_shows_the_stored_windows_and_the_lines_left_out(archive):
    figure = plot(archive, MHS, "orbit", channels=1, time="2015-01-10T02:30+02:00")
    stored = Archive(archive).dataset(MHS).sel(time=np.datetime64("2015-01-10"), channel="1", target="cold")
    counts, _, noise, *_ = figure.axes
    np.testing.assert_array_equal(line(noise, "space view").get_ydata(), stored.window_adev)
    assert len(line(counts, "line left out").get_xdata()) == stored.lines - stored.lines_used > 0
    assert np.ptp(counts.get_ylim()) < 200  # the garbled lines are thousands of counts away
    assert "Orbit 1 of 2015-01-24" in plot(archive, MHS, "orbit", channels=3).get_suptitle()


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        ((MHS, "noise"), {}, "no kind 'noise'"),
        ((MHS, "nedt", "figure.jpg"), {}, "End the name in .png"),
        (("npp-atms",), {}, "has no sensor"),
        ((MHS,), {"channels": 6}, "Choose from: 1, 2, 3, 4, 5"),
        ((MHS,), {"since": "2016-01-01"}, "from 2015-01-01 to 2015-01-24"),
        ((MHS,), {"time": "2015-01-01"}, "takes no time"),
        ((MHS, "gain"), {"target": "warm"}, "takes no target"),
        (([MHS, AVHRR], "gain"), {}, "shows one sensor"),
        ((AVHRR, "gain"), {"channels": 1}, "have no gain"),
        ((AVHRR, "orbit"), {"channels": "3a"}, "switched off"),
        ((MHS, "orbit"), {"time": "2015-01-07T23:00"}, "Try 2015-01-08T00:00:00"),
        ((MHS, "orbit"), {"time": "2015-01-08T12:00"}, "Try 2015-01-08T00:11"),
        ((MHS, "orbit"), {"time": "noon"}, "not a time"),
    ],
)
def test_a_request_that_cannot_be_met_says_why(archive, arguments, options, message):
    with pytest.raises(ColdspaceError, match=message):
        plot(archive, *arguments, **options)


@pytest.mark.parametrize(("ending", "start"), [("png", b"\x89PNG"), ("SVG", b"<?xml"), ("pdf", b"%PDF")])
def test_the_command_writes_the_type_that_the_name_asks_for(coldspace, archive, tmp_path, ending, start):
    file = tmp_path / f"figure.{ending}"
    outcome = coldspace("plot", "--archive", archive, "--sensor", AVHRR, "--channel", 4, "-o", file)
    assert (outcome.status, outcome.out, outcome.err) == (0, f"Wrote {file}\n", "")
    assert file.read_bytes().startswith(start)
    assert b"/Type3" not in file.read_bytes()


def test_inspect_draws_one_file_and_still_prints_its_figures(coldspace, folder, tmp_path):
    file, figure = min((folder / AVHRR).iterdir()), tmp_path / "orbit.png"
    outcome = coldspace("inspect", file, "--json", "--plot", figure, "--channel", 4)
    assert outcome.out == coldspace("inspect", file, "--json").out
    assert figure.read_bytes().startswith(b"\x89PNG")

    assert "several" in coldspace("inspect", folder / AVHRR, "--plot", figure).err
    assert "overwritten" in coldspace("inspect", figure, "--plot", figure).err
    assert coldspace("inspect", file, "--channel", 4).status == 2


def test_inspect_imports_matplotlib_only_to_draw(folder):
    script = (
        "import sys; from coldspace.cli.app import main\n"
        "try: main(sys.argv[1:])\n"
        "except SystemExit as stop: sys.exit(stop.code or 'matplotlib' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script, "inspect", folder / AVHRR], check=True, capture_output=True)


@pytest.mark.filterwarnings("error")
def test_a_files_name_stays_text(folder, tmp_path):
    file = tmp_path / "$x^$ <i>\x1b軌"
    file.write_bytes(min((folder / AVHRR).iterdir()).read_bytes())
    text = svg_text(plot_file(file, channels=1), tmp_path / "orbit.svg")
    assert r"$x^$ <i>\x1b\u8ecc" in text
    assert "(simulated data)" in text


def test_sixteen_real_lines_of_tiros_n_show_its_interference(real_data):
    with pytest.warns(UserWarning, match="cut off|announces"):
        figure = plot_file(next(real_data.glob("orbits/*.TN.*")), channels=[3, 4])
    _, _, noise, b1, radiance, *_, between = figure.axes
    assert finite(line(noise, "space view").get_ydata()) == pytest.approx(50, abs=2)
    assert b1.get_ylim()[0] < b1.lines[0].get_ydata().min() < 0.68  # beyond violet, and in view
    assert "too few windows" in words(radiance)
    assert between.images[0].get_array().shape == (2, 2)
    assert "simulated" not in figure.get_suptitle()


def test_a_real_dead_channel_and_a_product_without_counts_are_drawn(real_data):
    counts, _, noise, *_ = plot_file(next(real_data.glob("orbits/*.D11171.*")), channels=11).axes
    assert len(line(counts, "line left out").get_xdata()) > 600
    assert words(noise).startswith("dead")
    (axis,) = plot_file(next(real_data.glob("orbits/SATMS*")), channels=1).axes
    assert len(finite(line(axis, "warm").get_ydata())) == 12


def test_two_orbits_years_apart_are_marked_and_not_joined():
    axis = new_figure()[1][0, 0]
    time = np.array(["2011-06-20", "2014-04-28"], "datetime64[ms]")
    draw_series(axis, time, np.array([1.0, 2.0]), np.timedelta64(1, "D"), color="k")
    np.testing.assert_array_equal(axis.lines[0].get_ydata(), [1, np.nan, 2])
    assert axis.lines[0].get_markevery() == [True, False, True]
