"""The pages as a reader meets them, in headless Chromium."""

import re

import numpy as np
import pytest
import xarray as xr

TIMELINES = ("noise", "slope", "gain", "residuals", "rejected")
PLOTS = (*TIMELINES, "b1", "orbit", "dependence", "correlation")
WARM = "Warm target"


def numbers(path):
    return np.array(re.findall(r"-?\d+\.?\d*", path), float)


def drawings(page):
    return {plot: page.inner_html(f"#{plot} .plot") for plot in PLOTS}


def assert_reads_well(page):
    assert not re.search(r"NaN|undefined|Infinity|\bnull\b|\[object", page.inner_html("main"))
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")


# The real files come first, so that Prefect has made their archive before the browser's event loop starts.
def test_the_real_files_read_well_on_a_phone(real_site, tab):
    tab.page.set_viewport_size({"width": 360, "height": 740})
    assert_reads_well(tab.open(real_site / "index.html"))
    assert "imulated" not in tab.page.inner_text("body")
    assert tab.texts(".sensor h3")[:2] == ["NOAA-15 AMSU-A", "TIROS-N AVHRR GAC"]
    sensors = sorted(set(real_site.glob("*.html")) - {real_site / "index.html"})
    assert len(sensors) >= 5
    for file in sensors:
        page = tab.open(file)
        assert page.locator("#noise .series .points").count() == 2
        assert_reads_well(page)
        # The first channel, and any without figures
        for channel in page.eval_on_selector_all(
            ".tile:is(:first-child, .dead, .off)", "tiles => tiles.map(tile => tile.dataset.channel)"
        ):
            tab.choose(channel)
            assert_reads_well(page)


def test_real_orbits_three_years_apart_are_both_legible_and_dead_channels_say_so(real_site, tab):
    page = tab.open(real_site / "noaa15-amsua.html", "5")
    runs = [numbers(run)[::2] for run in tab.path("noise", WARM, "line").split("M")[1:]]
    assert len(runs) == 2
    assert all(np.ptp(run) > 100 for run in runs)
    assert {"2011-06-20", "2014-04-28", "No data for 1,042 days"} <= set(tab.texts("#noise text"))
    tab.choose("11")
    assert "Channel 11 is dead" in page.inner_text("#noise")


def test_every_plot_draws_and_changes_with_the_channel(story, tab):
    page = tab.open(story.site / "noaa18-mhs.html", "1")
    before = drawings(page)
    for plot in PLOTS:
        assert page.locator(f"#{plot} :is(.series path, .cell)").count(), plot
        assert page.locator(f"#{plot} figcaption").is_visible()
    page.click('.tile[data-channel="4"]')
    page.wait_for_selector('body[data-shown="4"]')
    assert [plot for plot, drawing in drawings(page).items() if drawing == before[plot]] == []
    assert page.input_value("#channel") == "4"
    assert_reads_well(page)


def test_the_plotted_noise_and_the_pointer_give_the_stored_values(story, tab):
    stored = xr.open_zarr(story.archive / "noaa19-mhs/orbits.zarr", chunks=None).nedt
    stored = stored.sel(channel="3", target="warm").to_numpy()
    page = tab.open(story.site / "noaa19-mhs.html", "3")
    x, y = numbers(tab.path("noise", WARM, "line")).reshape(-1, 2).T
    assert tab.value_at("noise", y) == pytest.approx(stored, rel=1e-3)

    box = tab.box("noise")
    page.mouse.move(box["x"] + x[14], box["y"] + y[14])
    told = page.inner_text("#noise .tooltip")
    assert "2010-01-02 00:00 UTC" in told
    assert float(re.search(rf"{WARM}: ([\d.]+) K", told)[1]) == pytest.approx(stored[14], rel=6e-3)


def test_one_wild_orbit_in_a_long_record_is_drawn_at_its_height(story, tab):
    stored = xr.open_zarr(story.archive / "noaa18-mhs/orbits.zarr", chunks=None).nedt
    wild = float(stored.sel(channel="1", target="warm").max())
    page = tab.open(story.site / "noaa18-mhs.html", "1")
    assert "A point a day" in page.inner_text("#noise .legend")
    strokes = numbers(tab.path("noise", WARM, "extremes")).reshape(-1, 3)
    x, _, top = strokes[strokes[:, 2].argmin()]
    assert wild > 0.25
    assert tab.value_at("noise", top) == pytest.approx(wild, rel=2e-3)
    box = tab.box("noise")
    page.mouse.move(box["x"] + x, box["y"] + top)
    assert "2006-08-10" in page.inner_text("#noise .tooltip")


def test_no_line_crosses_a_gap(story, tab):
    page = tab.open(story.site / "noaa18-mhs.html", "4")
    for plot, series in (("noise", WARM), ("slope", WARM), ("gain", "Fused gain")):
        before, after = (numbers(run)[::2] for run in tab.path(plot, series, "line").split("M")[1:])
        start, width = (float(page.get_attribute(f"#{plot} .gap", name)) for name in ("x", "width"))
        assert before.max() <= start + 0.1 < start + width - 0.1 <= after.min()


def test_dragging_zooms_all_timelines_and_can_be_undone(story, tab):
    page = tab.open(story.site / "noaa18-mhs.html", "1")
    whole, box = tab.texts("#gain .tick.x"), tab.box("noise")
    page.mouse.move(box["x"] + 600, box["y"] + 100)
    page.mouse.down()
    page.mouse.move(box["x"] + 660, box["y"] + 100)
    page.mouse.up()
    ticks = {plot: tab.texts(f"#{plot} .tick.x") for plot in TIMELINES}
    assert all(each == ticks["noise"] != whole for each in ticks.values())
    assert all(re.fullmatch(r"\d+ (Aug|Sep)", label) for label in ticks["noise"])
    page.click("#noise .reset")
    assert tab.texts("#gain .tick.x") == whole


def test_the_standard_deviation_comes_on_demand_and_a_series_can_be_hidden(story, tab):
    page = tab.open(story.site / "noaa19-mhs.html")
    assert page.locator("#noise .series").count() == 2
    page.check("#std")
    plain, standard = (
        tab.value_at("noise", numbers(tab.path("noise", name, "line"))[1::2])
        for name in (WARM, f"{WARM}, standard deviation")
    )
    assert standard / plain == pytest.approx(1.1, rel=2e-3)
    page.click("#noise .legend button >> nth=0")
    assert page.locator("#noise .series").count() == 3


def test_an_observation_long_before_the_orbits_widens_only_the_gains_plots(story, tab):
    tab.open(story.site / "noaa19-mhs.html", "5")
    assert np.ptp(numbers(tab.path("noise", WARM, "line"))[::2]) > 900
    assert numbers(tab.path("gain", "site", "points"))[0] < 100
    assert "Apr 2009" in tab.texts("#gain .tick.x")


def test_an_event_is_marked_listed_and_leads_to_its_month(story, tab):
    page = tab.open(story.site / "noaa18-mhs.html")
    assert page.input_value("#channel") == "2"
    assert "Limit 0.15 K" in tab.texts("#noise text")
    assert tab.texts("#noise .pin") == ["1", "2"]
    assert "above its limit of 0.15 K" in page.inner_text("#events")
    assert "dead" not in page.inner_text("#events")
    page.check("#all-events")
    page.click("#events tr:has-text('dead') button")
    page.wait_for_selector('body[data-shown="3"]')
    assert page.inner_text("#month option:checked") in ("Dec 2006", "Jan 2007")
    assert page.locator("#noise .reset").is_visible()


def test_each_month_has_its_own_closer_look(story, tab):
    page = tab.open(story.site / "noaa18-mhs.html", "5")
    assert "nearest to pink" in page.inner_text("#b1 .finding")
    assert "Apr 2006" not in tab.texts("#month option")
    assert page.locator("#orbit .night").count() > 0
    before = page.inner_html("#orbit .plot")
    page.click("#earlier")
    assert page.inner_html("#orbit .plot") != before
    for driver, words in (
        ("orbit", "Radiance"),
        ("radiance", "Radiance"),
        ("temperature", "temperature (K)"),
    ):
        page.select_option("#driver", driver)
        assert words in page.text_content("#dependence .plot")


def test_the_overview_ranks_compares_and_links(story, tab):
    page = tab.open(story.site / "index.html")
    assert tab.texts(".sensor h3") == ["NOAA-18 MHS Simulated", "NOAA-19 MHS Simulated"]
    assert tab.texts(".sensor .verdicts .badge") == [
        "Ch 3 dead",
        "Ch 2 over its limit",
        "All channels working",
    ]
    assert tab.texts("#comparison .legend > *") == [f"NOAA-{n} MHS ch 1 (simulated)" for n in (18, 19)]
    before = page.inner_html("#comparison .plot")
    page.select_option("#band", "1")
    page.wait_for_selector("#comparison .legend :text('NOAA-18 MHS ch 2')")
    assert page.inner_html("#comparison .plot") != before
    page.select_option("#clock", "age")
    page.wait_for_selector("#comparison .plot :text('Years since launch')")
    assert_reads_well(page)
    page.click("#noaa18-mhs .tile.dead")
    page.wait_for_selector('body[data-shown="3"]')
    assert "simulated" in page.title()
    assert all("simulated" in page.text_content(f"#{plot}").lower() for plot in TIMELINES)


def test_names_that_hold_markup_stay_text(story, tab):
    page = tab.open(story.site / "index.html")
    assert story.file in tab.texts(".files code")
    assert story.reason in tab.texts(".files .reason")
    assert page.locator("img, .files b").count() == 0
    tab.open(story.site / "noaa18-mhs.html", "4")
    assert story.source in tab.texts("#gain .legend > *")
    assert story.source in tab.texts("#sources td")
    assert page.locator("img").count() == 0


def test_an_address_with_an_unknown_channel_opens_the_usual_one(story, tab):
    assert tab.open(story.site / "noaa18-mhs.html", "99%").input_value("#channel") == "2"
