"""The two studies run through, small and without drawing. Their findings are tested with the kernels."""

import pandas as pd
import pytest

from coldspace.tasks.studies import insar, ossenkopf, output
from coldspace.tasks.studies.index import study


@pytest.mark.parametrize(
    ("module", "sizes", "table", "rows"),
    [(ossenkopf, {"DUMPS": 2048, "CHANNELS": 16}, "coverage", 6), (insar, {"SIDE": 64}, "emergence", 4)],
)
def test_a_study_labels_its_simulations(monkeypatch, tmp_path, module, sizes, table, rows):
    name, titles = module.__name__.rpartition(".")[2], []
    monkeypatch.setattr(output, "save_figure", lambda figure, _: titles.append(figure.get_suptitle()))
    for attribute, value in (sizes | {"RUNS": 2, "save_figure": lambda *_: None}).items():
        monkeypatch.setattr(module, attribute, value)
    study(name, tmp_path)
    assert {title.endswith("(simulated)") for title in titles} == {True}
    assert len(pd.read_csv(tmp_path / f"{name}-{table}.csv").filter(like="simulated").dropna()) == rows
