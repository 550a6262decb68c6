import re
from pathlib import Path

import numpy as np
import pytest

from support.atms_files import read


def test_options_state_a_truth(coldspace, tmp_path):
    outcome = coldspace(
        "simulate", tmp_path, "--sensor", "noaa19-mhs", "--start", "2015-03-01", "--days", 0.1, "--noise", 7
    )
    assert outcome.status == 0
    assert outcome.out.startswith("Wrote 2 simulated noaa19-mhs files, 2015-03-01 00:00 to 2015-03-01 02:24")
    first = min(tmp_path.iterdir())
    counts = read(first.name, first.read_bytes()).telemetry.counts.astype(float)
    assert np.diff(counts).std() / 2**0.5 == pytest.approx(7, rel=0.02)


def test_the_manuals_truth_file_runs_and_options_override_it(coldspace, tmp_path):
    manual = (Path(__file__).parents[2] / "docs/simulator.md").read_text(encoding="utf-8")
    (tmp_path / "truth.toml").write_text(re.search("```toml(.*?)```", manual, re.DOTALL)[1], encoding="utf-8")
    outcome = coldspace(
        "simulate", tmp_path / "out", "--truth", tmp_path / "truth.toml", "--days", 2, "--gzip"
    )
    assert outcome.status == 0
    assert len(list(tmp_path.glob("out/*.gz"))) == 2


@pytest.mark.parametrize(
    ("options", "status", "message"),
    [
        ([], 2, "--sensor"),
        (["--sensor", "noaa19-amsu"], 2, "noaa19-amsua"),
        (["--sensor", "noaa19-amsua", "--days", "-1"], 2, "days should be greater"),
        (["--sensor", "noaa19-amsua", "--noise", "nan"], 2, "noise"),
        (["--sensor", "noaa19-amsua", "--start", "soon"], 2, "start should be"),
        (["--sensor", "noaa19-amsua", "--format", "mhs"], 1, "Choose from: amsua"),
        (["--truth", "missing.toml"], 1, "does not exist"),
    ],
)
def test_mistakes_are_explained(coldspace, tmp_path, options, status, message):
    outcome = coldspace("simulate", tmp_path, *options)
    assert (outcome.status, outcome.out) == (status, "")
    assert message in " ".join(outcome.err.replace("│", " ").split())
    assert not list(tmp_path.iterdir())


def test_a_misspelt_key_names_the_file_and_the_right_key(coldspace, tmp_path):
    (tmp_path / "truth.toml").write_text('sensor = "npp-atms"\n[[changes]]\nstart = 2015-01-01\nnoize = 2\n')
    outcome = coldspace("simulate", tmp_path, "--truth", tmp_path / "truth.toml")
    assert outcome.status == 1
    assert "truth.toml: changes[1].noize is not a known key. Did you mean noise?" in outcome.err
