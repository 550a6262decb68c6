import pandas as pd
import pytest

from coldspace.catalog.errors import BadFile
from coldspace.catalog.observations import check_for_archive, read_observations
from coldspace.catalog.storage import Location

TABLE = """time,source,gain,uncertainty
2020-03-01,lamp,2.02,0.01
2020-01-01,lamp,2.04,0.01
2020-01-01,desert,2.00,0.04
2020-02-01,lamp,2.03,
"""


@pytest.fixture
def run(coldspace, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(table=TABLE, *options, model=None):
        (tmp_path / "in.csv").write_bytes(table if isinstance(table, bytes) else table.encode())
        if model is not None:
            (tmp_path / "model.toml").write_text(model)
            options = (*options, "--model", "model.toml")
        return coldspace("fuse", "in.csv", "-o", "out.csv", *options)

    return run


def test_there_is_a_row_for_each_time_and_a_summary_of_each_source(run, tmp_path):
    outcome = run(TABLE, "--plot", "plot.svg", "--residuals", "residuals.parquet", "--events", "events.csv")
    assert outcome.status == 0
    result = pd.read_csv("out.csv")
    assert list(result) == ["time", "gain", "uncertainty", "gain_filtered", "uncertainty_filtered"]
    assert list(result["time"].str[:10]) == ["2020-01-01", "2020-02-01", "2020-03-01"]
    assert result["gain"].between(2.0, 2.04).all()
    assert [line.split()[:2] for line in outcome.out.splitlines()[1:]] == [["desert", "1"], ["lamp", "3"]]
    assert "no bias was given" in outcome.err
    assert len(pd.read_parquet("residuals.parquet")) == 4
    assert "<svg" in (tmp_path / "plot.svg").read_text()


@pytest.mark.parametrize(
    "table",
    [
        TABLE.replace(",", ";").replace(".", ",").encode("utf-16"),
        "Date,Source,Gain (counts/K),Uncertainty"
        + TABLE[TABLE.index("\n") :].replace("\n", "\r\n")
        + ",,,\r\n",
    ],
)
def test_a_spreadsheet_s_copy_gives_the_same_result(run, table):
    run()
    expected = pd.read_csv("out.csv")
    assert run(table).status == 0
    pd.testing.assert_frame_equal(pd.read_csv("out.csv"), expected)


@pytest.mark.parametrize("spelling", ["LAMP", "lamp.", "ｌａｍｐ"])
def test_another_spelling_is_no_other_source(run, spelling):
    expected = run(TABLE, model="[sources.lamp]\nbias = 0.1")
    assert run(TABLE.replace("lamp", spelling, 1), model="[sources.Lamp]\nbias = 0.1") == expected


def test_an_uncertainty_in_percent_is_relative(run):
    run("time,source,gain,uncertainty (%)\n2020-01-01,lamp,50,2\n")
    assert pd.read_csv("out.csv")["uncertainty"].item() == pytest.approx(1, rel=0.001)


def test_names_stay_text_in_tables_and_plots(run, tmp_path):
    table = "time,source,gain,channel\n" + "".join(f"2020-01-01,$\\x$,1,=A{n}\n" for n in range(3))
    assert run(table, "--plot", "plot.png").status == 0
    assert list(pd.read_csv("out.csv")["channel"]) == ["'=A0", "'=A1", "'=A2"]


@pytest.mark.parametrize(
    ("table", "model", "words"),
    [
        (TABLE.replace("gain", "gian"), None, "in.csv: has no column 'gain'"),
        (TABLE.replace("2.04", "two"), None, "line 3: 'two'"),
        (TABLE.replace("2020-02-01", ""), None, "line 5: has a gain but no time"),
        (TABLE.replace("desert", ""), None, "line 4: has a gain but no source"),
        (TABLE.replace("0.04", "-0.04"), None, "line 4: has a negative uncertainty"),
        ("time,source,gain\n" + "".join(f"2020-01-01,s{n},1\n" for n in range(51)), None, "the limit is 50"),
        (TABLE, "[sources.lamp]\nnoice = 0.1", "Did you mean noise?"),
        (TABLE, "[sources.lamp]\n[sources.Lamp]", "one source twice"),
        (TABLE, "[sources.lamp]\nbias = 5", "0.05 for 5 %"),
        (TABLE, "[sources.lamp]\nbias = -0.1", "sources.lamp.bias"),
    ],
)
def test_bad_input_is_named_and_nothing_is_written(run, tmp_path, table, model, words):
    outcome = run(table, model=model)
    assert outcome.status == 1
    assert words in outcome.err
    assert not (tmp_path / "out.csv").exists()


def test_names_that_match_nothing_are_pointed_out(run):
    outcome = run(TABLE.replace("uncertainty", "sigma"), model="[sources.lmap]\nbias = 0.1")
    assert "'sigma'" in outcome.err
    assert "'lmap'" in outcome.err


def test_the_input_is_never_overwritten(run, tmp_path):
    assert run(TABLE, "--residuals", "in.csv").status == 2
    assert (tmp_path / "in.csv").read_text() == TABLE


@pytest.mark.parametrize(
    ("table", "words"),
    [
        (TABLE, "no column 'channel'"),
        ("time,source,gain,channel\n2020-01-01,Onboard,1,4", "kept for the per-orbit"),
        ("time,source,gain,channel\n01/02/2020,site,1,4", "first. Save it as CSV"),
    ],
)
def test_an_archive_takes_only_plain_observations_of_a_channel_from_another_source(tmp_path, table, words):
    (tmp_path / "in.csv").write_text(table)
    with pytest.raises(BadFile, match=words):
        check_for_archive(read_observations(Location.of(tmp_path / "in.csv")), "in.csv")
