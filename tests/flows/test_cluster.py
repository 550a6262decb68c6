import os
from contextlib import ExitStack
from functools import partial

import pytest
from distributed import Client

from coldspace.catalog import ColdspaceError
from coldspace.catalog.settings import Cluster
from coldspace.flows import run
from coldspace.flows.workers import Lost, Workers
from coldspace.tasks.ingest import ingest_files
from coldspace.tasks.on_worker import guarded
from support.archives import assert_same_archive
from support.services import free_port


def test_a_cluster_is_started_by_its_class_name(cluster, mission, tmp_path, monkeypatch):
    monkeypatch.delenv("COLDSPACE_CLUSTER__SCHEDULER")
    (tmp_path / "settings.toml").write_text(
        '[cluster]\nclass = "distributed.LocalCluster"\nworkers = 1\n'
        '[cluster.options]\nn_workers = 0\nprocesses = false\nthreads_per_worker = 3\nhost = "127.0.0.1"\n'
        'protocol = "tcp://"\ndashboard_address = "127.0.0.1:0"\n'
    )
    run(mission.files, tmp_path / "archive", config=tmp_path / "settings.toml")
    assert_same_archive(tmp_path / "archive", mission.archive)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"class": "dask_nowhere.Cluster"}, r"dask_nowhere.Cluster did not start.*Install its package"),
        ({"scheduler": f"tcp://127.0.0.1:{free_port()}", "wait_seconds": 0.5}, "does not answer"),
    ],
)
def test_a_cluster_that_is_not_there_is_a_clear_error(settings, message):
    with ExitStack() as stack, pytest.raises(ColdspaceError, match=message):
        list(Workers(Cluster.model_validate(settings), stack).map(abs, [1]))


def test_a_worker_with_another_version_is_a_clear_error(cluster, mission, tmp_path):
    (tmp_path / "coldspace-0.1.dist-info").mkdir()
    (tmp_path / "coldspace-0.1.dist-info/METADATA").write_text("Name: coldspace\nVersion: 0.1\n")
    with Client(cluster.scheduler, set_as_default=False) as client:
        one = list(client.nthreads())[:1]
        client.run(lambda path: __import__("sys").path.insert(0, path), str(tmp_path), workers=one)
        try:
            with pytest.raises(ColdspaceError, match=rf"{one[0]} has coldspace 0\.1, but this run uses"):
                run(mission.files, tmp_path / "archive")
        finally:
            client.run(lambda path: __import__("sys").path.remove(path), str(tmp_path), workers=one)


def test_a_worker_that_joins_later_checks_its_version_itself():
    assert "but this run uses 0.1" in str(guarded("0.1", partial(pytest.fail, "the work was done")))


def test_a_task_that_kills_its_workers_is_reported_as_lost(cluster):
    with ExitStack() as stack:
        workers = Workers(Cluster.model_validate({"scheduler": cluster.scheduler}), stack)
        assert list(workers.map(os._exit, [1])) == [(1, Lost())]
        assert dict(workers.map(pow, range(20), 2)) == {n: n**2 for n in range(20)}


def test_a_file_that_kills_workers_is_singled_out(cluster, mission, tmp_path, monkeypatch):
    poison = str(sorted(mission.files.glob("*AMAX*"))[2])
    dask_map = Workers.map

    def map_losing_poison(self, work, items, *shared):
        for item, result in dask_map(self, work, items, *shared):
            yield item, Lost() if work is ingest_files and poison in [file.name for file in item] else result

    monkeypatch.setattr(Workers, "map", map_losing_poison)
    summary = run(mission.files, tmp_path / "archive")
    assert [(file["file"], "crashed" in file["reason"]) for file in summary.set_aside] == [(poison, True)]
    assert summary.ingested == len(list(mission.files.iterdir())) - 1
