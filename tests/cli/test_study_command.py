from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from coldspace.tasks.studies import mittaz, output


@pytest.fixture
def titles(monkeypatch):
    """The figures' titles, in place of drawing them, which is slow."""
    found = []
    monkeypatch.setattr(output, "save_figure", lambda figure, _: found.append(figure.get_suptitle()))
    return found


def test_mittaz_findings_are_reproduced(coldspace, tmp_path, titles, monkeypatch):
    monkeypatch.setattr(mittaz, "GAP", 670)
    assert coldspace("study", "mittaz", "-o", tmp_path).status == 0
    assert sum("simulated" in title for title in titles) == 8
    b1 = pd.read_csv(tmp_path / "mittaz-b1.csv").query("samples == 10").set_index(["case", "colour"])
    ratio = b1.simulated_b1 / b1.expected_b1
    for case in ("constant signal", "varying signal", "gaps respected", "rounded, noise of 3 counts"):
        np.testing.assert_allclose(ratio[case], 1, atol=0.08)
    assert ratio["gaps ignored", "red"] < 0.9 < 1.1 < ratio["gaps ignored", "pink"]
    assert ratio["rounded, noise of 0.5 counts", "red"] < 0.9
    deviations = pd.read_csv(tmp_path / "mittaz-deviations.csv").set_index(["case", "colour"])
    std, adev = deviations.loc["varying signal", "white"]
    assert (std > 1, adev) == (True, pytest.approx(0.5, rel=0.03))
    assert deviations.simulated_adev["rounded", "white"] == pytest.approx(0.57, rel=0.03)


def test_tian_findings_are_reproduced(coldspace, tmp_path):
    files = coldspace("study", "tian", "-o", tmp_path).out.splitlines()
    assert sorted(map(Path, files)) == sorted(tmp_path.iterdir())
    windows = pd.read_csv(tmp_path / "tian-windows.csv")
    np.testing.assert_allclose(windows.simulated_adev, 1, rtol=0.01)
    assert windows.simulated_std.iloc[-1] == pytest.approx(np.sqrt(1 + 3**2 / 2), rel=0.01)
    white = pd.read_csv(tmp_path / "tian-overlapping.csv").query("signal == 'constant' and m <= 64")
    for column in ("simulated_oadev", "simulated_as_printed"):
        np.testing.assert_allclose(white[column], white.m**-0.5, rtol=0.03)


def test_an_unknown_study_lists_the_known(coldspace, tmp_path):
    outcome = coldspace("study", "mitaz", "-o", tmp_path)
    assert outcome.status == 2
    assert "mittaz" in outcome.err
