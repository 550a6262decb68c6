import os


def test_it_writes_a_page_for_each_sensor_and_names_the_index(coldspace, mission, tmp_path):
    outcome = coldspace("report", "--archive", mission.archive, "-o", tmp_path / "site")
    assert (outcome.status, outcome.err) == (0, "")
    assert outcome.out == f"Report: {tmp_path / 'site/index.html'}\n"
    assert sorted(os.listdir(tmp_path / "site")) == [
        "index.html",
        "noaa18-avhrr-gac.html",
        "noaa19-amsua.html",
    ]
    assert all("(simulated data)" in page.read_text() for page in (tmp_path / "site").iterdir())


def test_an_output_that_is_a_file_is_refused_and_kept(coldspace, mission, tmp_path):
    (tmp_path / "notes").write_text("mine")
    outcome = coldspace("report", "--archive", mission.archive, "-o", tmp_path / "notes")
    assert outcome.status == 1
    assert "not a folder" in outcome.err
    assert (tmp_path / "notes").read_text() == "mine"


def test_a_missing_archive_is_an_error_and_makes_no_folder(coldspace, tmp_path):
    outcome = coldspace("report", "--archive", tmp_path / "nothing", "-o", tmp_path / "site")
    assert outcome.status == 1
    assert "There is no archive" in outcome.err
    assert os.listdir(tmp_path) == []


def test_leaving_out_the_archive_is_wrong_usage(coldspace, tmp_path):
    assert coldspace("report", "-o", tmp_path).status == 2
