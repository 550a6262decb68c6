from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from coldspace.catalog.archive.reader import Archive
from coldspace.catalog.errors import ColdspaceError
from coldspace.catalog.settings import load_settings
from coldspace.catalog.storage import Location
from coldspace.tasks.simulation import story
from coldspace.tasks.simulation.demo import prepare_demo
from support.archives import modification_times

# The day that each was planted on, by sensor, channel, quantity and kind.
PLANTED = {
    ("noaa18-amsua", "", "data", "gap"): "2015-08-01",
    ("noaa18-amsua", "5", "nedt", "step"): "2016-03-10",
    ("noaa18-amsua", "14", "gain", "death"): "2017-06-15",
    ("noaa19-amsua", "3", "gain", "step"): "2015-11-05",
    ("noaa19-amsua", "8", "nedt", "burst"): "2016-08-25",
    ("noaa19-amsua", "8", "nedt", "limit"): "2016-08-25",
    ("noaa19-avhrr-gac", "3b", "nedt", "step"): "2017-02-09",
    ("noaa19-avhrr-gac", "3b", "nedt", "limit"): "2017-02-09",
    ("npp-atms", "16", "slope", "step"): "2016-11-17",
}
# Pink noise does not average out, so the gain does scatter more. A sparse record may or may not show it.
SIDE_EFFECT = ("npp-atms", "16", "gain_scatter", "step")


def test_the_demo_finds_what_it_planted_and_can_be_run_again(coldspace, cluster, tmp_path, monkeypatch):
    folder = tmp_path / "demo"
    folder.mkdir()
    (folder / "notes.txt").write_text("mine")
    monkeypatch.setenv("COLDSPACE_ARCHIVE", str(tmp_path / "production"))
    outcome = coldspace("demo", folder)
    assert outcome.status == 0, outcome.err
    assert "Warning" not in outcome.err
    assert "simulated" in outcome.out
    index = Path(outcome.out.splitlines()[-1].removeprefix("Report: "))
    assert index == folder / "report/index.html"
    assert "simulated" in index.read_text().lower()

    archive = Archive(folder / "archive")
    assert archive.files().query("status != 'ingested'").file.tolist() == [
        f"{folder}/files/broken-download.gz"
    ]
    events = [
        ((sensor, event.channel, event.quantity, event.kind), event.time)
        for sensor in archive.sensors
        for event in archive.table(sensor).itertuples()
    ]
    assert sorted(key for key, _ in events if key != SIDE_EFFECT) == sorted(PLANTED)
    for key, day in PLANTED.items():
        assert abs(dict(events)[key] - pd.Timestamp(day)) <= pd.Timedelta(days=14), key
    ageing = archive.table("noaa18-amsua", "trends").query("quantity == 'nedt'").trend
    assert ageing.median() == pytest.approx(7, abs=0.5)  # noise +6 % and gain -1 % a year
    onboard = archive.dataset("noaa19-avhrr-gac", "calibration").sel(source="onboard")
    assert np.all(abs(onboard.drift - story.ONBOARD_DRIFT) < 3 * onboard.drift_uncertainty)
    assert np.all(onboard.drift > 3 * onboard.drift_uncertainty)

    stored = modification_times(folder / "archive/npp-atms") | modification_times(folder / "files")
    again = coldspace("demo", folder)
    assert (again.status, again.out.splitlines()[-1]) == (0, f"Report: {index}")
    assert modification_times(folder / "archive/npp-atms") | modification_times(folder / "files") == stored
    assert (folder / "notes.txt").read_text() == "mine"
    assert not (tmp_path / "production").exists()


@pytest.mark.parametrize(
    "name", ["files/orbit", "archive/archive.json", "report/index.html", "vicarious.csv", "demo.toml"]
)
def test_a_folder_whose_own_files_are_in_the_way_is_left_untouched(coldspace, tmp_path, name):
    (tmp_path / name).parent.mkdir(exist_ok=True)
    (tmp_path / name).write_text("mine")
    before = modification_times(tmp_path)
    outcome = coldspace("demo", tmp_path)
    assert outcome.status == 1
    assert f"already holds {name.partition('/')[0]!r}" in outcome.err
    assert modification_times(tmp_path) == before


def test_an_interrupted_simulation_is_completed_but_another_story_is_not_mixed_in(tmp_path):
    def lasting(days):
        imager = story.missions()[-1]
        return [replace(imager, truth=imager.truth.model_copy(update={"days": days}), whole_orbits=False)]

    def interrupt(*_):
        raise KeyboardInterrupt

    folder = Location.of(tmp_path)
    with pytest.raises(KeyboardInterrupt):
        prepare_demo(folder, lasting(20), interrupt)
    assert len(prepare_demo(folder, lasting(20), lambda *_: None).files.files()) == 3
    assert load_settings(tmp_path / "demo.toml").archive == str(tmp_path / "archive")
    with pytest.raises(ColdspaceError, match="another release"):
        prepare_demo(folder, lasting(21), interrupt)
