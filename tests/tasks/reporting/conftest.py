import os
import shutil
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest

from coldspace.catalog.archive.layout import Layout
from coldspace.catalog.archive.manifest import FileRecord, Manifest
from coldspace.catalog.history_settings import HistorySettings
from coldspace.catalog.instruments.registry import get_sensor
from coldspace.catalog.storage import Location
from coldspace.tasks.reporting.site import report
from support.long_archives import write_archive
from support.missions import DEAD, Mission


@dataclass
class Story:
    archive: Path
    site: Path
    source: str = '=1+1</script><img src=x onerror="document.title=1">'
    file: str = "=SUM(A1)<img src=x onerror=alert(1)>{{ 7 * 7 }}.gz"
    reason: str = "<b>cut off</b> & blank"


@pytest.fixture(scope="session")
def story(tmp_path_factory):
    """A simulated archive and its report. Read-only.

    NOAA-18 MHS has enough orbits to be shown by day. Channel 1 has one wild orbit, 2 steps over the user's
    limit, 3 dies, and 4 has an outside source. All miss April 2006. NOAA-19 MHS is short and healthy, and
    its channel 5 has one observation from long before its orbits.
    """
    folder = tmp_path_factory.mktemp("story")
    told = Story(folder / "archive", folder / "site")
    long = Mission(get_sensor("noaa18-mhs"), days=470, start="2006-01-01")
    long.scale("nedt", "1", 3, "2006-08-10T00:00", "2006-08-10T01:00")
    long.scale("nedt", "2", 2, "2006-10-01")
    long.mark("3", DEAD, "2007-01-01")
    long.seen[long.during("2006-03-28", "2006-05-04")] = False
    write_archive(
        told.archive,
        long,
        observations=long.observations([told.source], channels=["4"]),
        settings=HistorySettings(limits={"noaa18-mhs": {"2": 0.15}}),
        slope={"5": -1.0},
        garbled=0.002,
    )
    short = Mission(get_sensor("noaa19-mhs"), days=3, start="2010-01-01")
    early = short.observations(["site"], channels=["5"]).assign(time=np.datetime64("2009-03-01", "ms"))
    write_archive(told.archive, short, observations=early)
    records = [
        FileRecord(f"/data/{told.file}", "", 1, "", "failed", told.reason),
        FileRecord("https://user:hunter2@host.invalid/notes.txt?token=hunter2", "", 1, "", "skipped", "text"),
    ]
    Manifest.empty().replacing(records).save(Layout(Location.of(told.archive)).manifest_file)
    report(told.archive, told.site)
    return told


@pytest.fixture(scope="session")
def real_site(real_archive, tmp_path_factory):
    return Path(report(real_archive, tmp_path_factory.mktemp("real-site"))).parent


@pytest.fixture
def small_archive(story, tmp_path):
    """The short sensor alone, to change at will."""
    return shutil.copytree(story.archive, tmp_path / "archive", ignore=shutil.ignore_patterns("noaa18-mhs"))


@pytest.fixture(scope="module")
def browser():
    """Playwright keeps an event loop running in this thread, which must end before other modules' tests."""
    chromium = shutil.which("chromium")
    if not chromium:
        give_up = pytest.fail if os.environ.get("COLDSPACE_TEST_STRICT") else pytest.skip
        give_up("needs a browser: install chromium")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium)


class Tab:
    """A page in the browser, with all that it complained of or asked for."""

    def __init__(self, page):
        self.page, self.complaints, self.requests = page, [], []
        page.on("console", lambda message: self.complaints.append(message.text))
        page.on("pageerror", lambda error: self.complaints.append(str(error)))
        page.on("dialog", lambda dialog: (self.complaints.append(dialog.message), dialog.dismiss()))
        page.on("request", lambda request: self.requests.append(request.url))

    def open(self, file, channel=None):
        self.page.goto("about:blank")
        self.page.goto(file.as_uri() + (f"#channel={channel}" if channel else ""))
        self.page.wait_for_selector("body[data-shown]")
        return self.page

    def choose(self, channel):
        self.page.select_option("#channel", channel)
        self.page.wait_for_selector(f'body[data-shown="{channel}"]')

    def box(self, plot):
        self.page.locator(f"#{plot} .plot").scroll_into_view_if_needed()
        return self.page.locator(f"#{plot} .plot").bounding_box()

    def path(self, plot, series, part):
        return self.page.get_attribute(f'#{plot} [data-name="{series}"] .{part}', "d")

    def value_at(self, plot, pixels):
        """What a reader would take from the linear vertical axis."""
        grid = self.page.eval_on_selector_all(f"#{plot} .grid", "all => all.map(line => line.getBBox().y)")
        labels = [float(text.replace("−", "-")) for text in self.texts(f"#{plot} .tick.y")]
        return np.polyval(np.polyfit(grid, labels, 1), pixels)

    def texts(self, selector):
        return self.page.locator(selector).all_text_contents()


@pytest.fixture(scope="module")
def one_tab(browser):
    return Tab(browser.new_page(offline=True))


@pytest.fixture
def tab(one_tab):
    """Whatever a test does, the page must log nothing and load nothing but pages."""
    one_tab.complaints.clear()
    one_tab.requests.clear()
    one_tab.page.set_viewport_size({"width": 1280, "height": 800})
    yield one_tab
    assert one_tab.complaints == []
    assert [url for url in one_tab.requests if not (url.startswith("file://") and ".html" in url)] == []
