"""The example of docs/plugins.md, installed as a package would be."""

import re
import tomllib
from pathlib import Path

import numpy as np
import pytest

from coldspace.catalog.formats import registry as format_registry
from coldspace.catalog.formats.source import read_source
from coldspace.catalog.instruments import registry as sensor_registry
from coldspace.catalog.storage import Location

PAGE = (Path(__file__).parents[3] / "docs" / "plugins.md").read_text("utf-8")


def block(language):
    return re.search(f"```{language}\n(.*?)```", PAGE, re.DOTALL)[1]


@pytest.fixture
def installed(tmp_path, monkeypatch):
    groups = tomllib.loads(block("toml"))["project"]["entry-points"]
    for entries in groups.values():
        entries |= {"absent": "no_such_module:THING", "a-number": "math:pi"}
    (tmp_path / "bench_radiometer.py").write_text(block("python"), "utf-8")
    metadata = tmp_path / "bench_radiometer-1.0.dist-info"
    metadata.mkdir()
    (metadata / "METADATA").write_text("Name: bench-radiometer\nVersion: 1.0\n")
    (metadata / "entry_points.txt").write_text(
        "".join(
            f"[{group}]\n" + "".join(f"{name} = {value}\n" for name, value in entries.items())
            for group, entries in groups.items()
        )
    )
    monkeypatch.syspath_prepend(tmp_path)
    caches = format_registry.formats, sensor_registry._plugged_in
    for cache in caches:
        cache.cache_clear()
    yield
    for cache in caches:
        cache.cache_clear()


def test_the_documented_plug_in_brings_a_format_and_a_sensor_despite_broken_ones(installed, tmp_path, caplog):
    (tmp_path / "log.csv").write_text(block("csv"))
    (member,) = read_source(Location.of(tmp_path / "log.csv"))
    telemetry = member.reading.telemetry
    assert member.format == "bench-csv"
    assert telemetry.counts[:, 0, :, 1].tolist() == [[12003, 11999], [17801, 17796]]
    assert telemetry.time[1] == np.datetime64("2024-05-01T00:00:01")
    assert telemetry.sensor in sensor_registry.sensor_ids()
    assert sensor_registry.get_sensor(telemetry.sensor).references(telemetry).span[0, 0] == pytest.approx(
        217.7
    )
    assert format_registry.get_format("amsua")
    assert caplog.text.count("is left out") == 4
