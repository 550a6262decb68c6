"""`coldspace serve`, started by the compose file's command, against the real Prefect server."""

import shutil
import signal
from datetime import UTC, datetime
from pathlib import Path

import httpx
import pytest

from coldspace.catalog import Archive
from coldspace.flows import run
from coldspace.tasks.simulation.files import simulate
from coldspace.tasks.simulation.truth import Change, Truth
from support.services import SECRETS, wait_for


@pytest.fixture(scope="module")
def api(services):
    url = services.client_environment()["PREFECT_API_URL"]
    with httpx.Client(
        base_url=url, auth=("admin", SECRETS["PREFECT_PASSWORD"]), timeout=60, trust_env=False
    ) as client:
        yield lambda path, **body: client.post(path, json=body.get("body", body)).raise_for_status()


@pytest.fixture(scope="module")
def served(connect, mission, api, tmp_path_factory):
    """An archive of the first file, and a second file that waits in the watched folder."""
    folder = tmp_path_factory.mktemp("served")
    files = sorted(mission.files.glob("*AMAX*"))
    (folder / "inbox").mkdir()
    shutil.copy(files[0], folder / "inbox")
    with connect() as services:
        run(folder / "inbox", folder / "archive")
        shutil.copy(files[1], folder / "inbox")
        (folder / "coldspace.toml").write_text(
            'sources = ["inbox"]\narchive = "archive"\n[schedules]\nupdate = 10\nreprocess = "0 3 29 2 *"\n'
        )
        services.start(
            "serve", COLDSPACE_CONFIG=str(folder / "coldspace.toml"), PREFECT_RUNNER_POLL_FREQUENCY="1"
        )
        services.wait("serve")
        [first] = completed_runs(api, "coldspace-scheduled", 1)[:1]
        # One scheduled run is enough, and more would only keep the other tests waiting.
        api(f"/deployments/{first['deployment_id']}/pause_deployment")
        yield folder, files, first
        assert services.stop("serve", signal.SIGINT) == 0
        assert "Traceback" not in services.log("serve")
        assert SECRETS["S3_SECRET"] not in "".join(map(services.log, ("serve", "prefect", "worker-1")))


def completed_runs(api, deployment, count):
    def ended():
        state = {"type": {"any_": ["COMPLETED", "FAILED", "CRASHED"]}}
        query = {
            "deployments": {"name": {"any_": [deployment]}},
            "flow_runs": {"state": state},
            "sort": "START_TIME_ASC",
        }
        runs = api("/flow_runs/filter", **query).json()
        assert [r["state"]["message"] for r in runs if r["state_type"] != "COMPLETED"] == []
        return runs if len(runs) >= count else None

    return wait_for(ended, f"a run of {deployment}")


def summary_of(api, flow_run):
    [artifact] = api("/artifacts/filter", artifacts={"flow_run_id": {"any_": [flow_run["id"]]}}).json()
    return artifact["data"]


def names_in(folder):
    return {
        Path(file).name for file in Archive(folder / "archive").files().query("status == 'ingested'").file
    }


def test_a_schedule_fires_by_itself_and_ingests_only_the_new_file(served, api):
    folder, files, first = served
    assert first["auto_scheduled"]
    assert (
        "| ingested | skipped | failed | unchanged |\n| --- | --- | --- | --- |\n| 1 | 0 | 0 | 1 |"
        in summary_of(api, first)
    )
    assert names_in(folder) >= {files[0].name, files[1].name}


def test_reprocessing_has_its_schedule_too(served, api):
    deployments = api("/deployments/filter", flows={"name": {"any_": ["coldspace-reprocess"]}}).json()
    schedules = {d["name"]: [s["schedule"]["cron"] for s in d["schedules"]] for d in deployments}
    assert schedules == {"coldspace-scheduled": ["0 3 29 2 *"], "coldspace-on-demand": []}


def test_a_trigger_with_parameters_starts_a_run(served, mission, coldspace):
    folder, files, _ = served
    before = names_in(folder)
    outcome = coldspace(
        "trigger", mission.files, "--sensor", "noaa19-amsua", "--since", "2015-03-04", "--wait"
    )
    assert (outcome.status, names_in(folder)) == (0, before)
    outcome = coldspace(
        "trigger", files[-1], next(mission.files.glob("*GHRR*")), "--sensor", "noaa19-amsua", "--wait"
    )
    assert outcome.status == 0
    assert files[-1].name in names_in(folder)
    assert Archive(folder / "archive").sensors == ["noaa19-amsua"]


def test_an_event_that_announces_files_starts_a_run(served, api):
    folder, files, _ = served
    event = {
        "id": "0e5cd1a0-0000-4000-8000-000000000001",
        "occurred": datetime.now(UTC).isoformat(),
        "event": "coldspace.files.arrived",
        "resource": {"prefect.resource.id": "coldspace"},
        "payload": {"sources": [str(files[2])]},
    }
    api("/events", body=[event])
    wait_for(
        lambda: files[2].name in names_in(folder) and not list((folder / "archive/locks").iterdir()),
        "the run",
    )
    assert files[3].name not in names_in(folder)


def test_a_source_with_a_password_is_not_sent_to_prefect(cluster, coldspace):
    outcome = coldspace("trigger", "http://me:hunter2@127.0.0.1/orbit")
    assert (outcome.status, "Put that source in the settings" in outcome.err) == (1, True)
    assert "hunter2" not in outcome.err


def test_a_trigger_with_nobody_serving_says_so(cluster, coldspace, monkeypatch):
    monkeypatch.setenv("COLDSPACE_NAME", "nobody")
    outcome = coldspace("trigger")
    assert (outcome.status, "Start `coldspace serve`" in outcome.err) == (1, True)


def test_a_new_instrument_event_becomes_one_prefect_event(cluster, api, tmp_path):
    death = Change(start="2016-01-08", channels=["7"], dead=True)
    truth = Truth(
        sensor="metopa-amsua",
        start="2016-01-01",
        days=14,
        sample_minutes=30,
        sample_every_hours=12,
        changes=[death],
    )
    *early, last = sorted(simulate(truth, tmp_path / "files"))
    assert [(e["kind"], e["channel"]) for e in run(early, tmp_path / "archive").events] == [("death", "7")]
    assert run(last, tmp_path / "archive").events == []

    query = {
        "event": {"prefix": ["coldspace.instrument."]},
        "resource": {"id": ["coldspace.sensor.metopa-amsua"]},
    }
    [event] = wait_for(lambda: api("/events/filter", filter=query).json()["events"], "the event")
    assert (event["event"], event["payload"]["time"][:10]) == ("coldspace.instrument.death", "2016-01-08")
