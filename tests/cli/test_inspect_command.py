import csv
import json
from pathlib import Path

import pytest

from coldspace.tasks import inspect

TOLERANCES = {
    "lines_used": 0.02,
    "mean_counts": 0.02,
    "gain": 0.02,
    "adev_within": 0.02,
    "adev_between": 0.02,
}


def test_the_real_files_give_the_independently_computed_figures(coldspace, real_data):
    outcome = coldspace("inspect", real_data / "orbits", real_data / "orbits-rebuilt", "--json")
    found = {(Path(r["file"]).name, r["channel"], r["target"]): r for r in json.loads(outcome.out)}
    expected = list(csv.DictReader((real_data / "expected.csv").read_text().splitlines()))
    assert len(expected) == 82
    for row in expected:
        record = found[row["file"], row["channel"], row["target"]]
        assert record["status"] == row["status"], row
        if row["status"] == "dead":
            assert [record[name] for name in ("gain", "adev_between", "nedt", "b1", "slope")] == [None] * 5
            continue
        for name, tolerance in (TOLERANCES | {"nedt": 0.03 if "avhrr" in record["sensor"] else 0.02}).items():
            if row[name]:
                assert record[name] == pytest.approx(float(row[name]), rel=tolerance), (name, row)
        if row["b1_10"]:
            assert record["b1"][8] == pytest.approx(float(row["b1_10"]), rel=0.02), row
        assert record["nedt_low"] < record["nedt"] < record["nedt_high"]
    visible = found["20120130134635_NOAA_18.hmf", "1", "cold"]
    assert (visible["status"], visible["nedt"], visible["adev_within"] > 0) == ("ok", None, True)


def test_products_without_calibration_views_each_get_a_reason(coldspace, real_data):
    outcome = coldspace("inspect", real_data / "other-files")
    assert (outcome.status, outcome.out) == (1, "")
    assert all(f"{file}: " in outcome.err for file in (real_data / "other-files").iterdir())


def test_the_table_is_labelled_and_warnings_stay_out_of_it(coldspace, mission, tmp_path):
    (tmp_path / "[red]empty").touch()
    outcome = coldspace("inspect", next(mission.files.glob("*AMAX*")), tmp_path / "[red]empty")
    assert outcome.status == 0
    assert "noaa19-amsua" in outcome.out
    assert "(simulated)" in outcome.out
    assert "[red]empty" in outcome.err
    assert "empty" not in outcome.out


def test_from_python_it_is_a_data_frame(coldspace, mission, tmp_path):
    file = next(mission.files.glob("*AMAX*"))
    (tmp_path / "empty").touch()
    with pytest.warns(UserWarning, match="empty"):
        frame = inspect([file, tmp_path / "empty"])
    assert frame.nedt.tolist() == [
        record["nedt"] for record in json.loads(coldspace("inspect", file, "--json").out)
    ]
