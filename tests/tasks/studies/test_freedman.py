import numpy as np
import pandas as pd
import pytest

from coldspace.catalog.storage import Location
from coldspace.tasks.studies import freedman
from coldspace.tasks.studies.freedman import CASES, PUBLISHED_SCATTER, case_rows, our_estimates, source_models
from coldspace.tasks.studies.freedman_mission import DAYS, simulate_runs


@pytest.mark.parametrize("number", range(len(CASES)))
def test_each_case_of_the_paper(number):
    table = pd.DataFrame(case_rows(number, 100)).set_index("method")
    ours, theirs, fitted = (
        table.loc[name] for name in ("coldspace smoother", "two-state filter A", "curve fit after 5 years")
    )
    assert ours["scatter_within_run"] <= {0.025: 0.7, 0.05: 1.2}[CASES[number].ground_noise]
    assert ours["scatter_pooled"] < min(scatter[number] for scatter in PUBLISHED_SCATTER.values())
    assert ours["scatter_pooled"] < table["scatter_pooled"].drop("coldspace smoother").min()
    # The paper's own filter comes near its published scatter, and its curve fit to its "less than 1 %".
    assert theirs["scatter_within_run"] == pytest.approx(theirs["published_scatter"], rel=0.3)
    assert fitted["scatter_within_run"] < 1


@pytest.mark.parametrize("ground_noise", [0.025, 0.05])
def test_the_band_holds_the_truth_when_errors_are_drawn_from_the_priors(ground_noise):
    rng, count, years = np.random.default_rng(0), 100, (DAYS - DAYS[0]) / 365.25
    runs = simulate_runs(CASES[0], count, rng)
    gains = []
    for name, model in source_models(ground_noise).items():
        bias, drift = rng.standard_normal((2, count, 1))
        walk, noise = rng.standard_normal((2, *runs.gain.shape))
        error = model.bias * bias + (model.drift or 0) * drift * years + model.noise * noise
        error += model.wander * walk.cumsum(axis=1) / 365.25**0.5
        gains.append(np.where(np.isfinite(getattr(runs, name)), runs.gain * np.exp(error), np.nan))
    smoothed, sigma, filtered, filtered_sigma = our_estimates(np.stack(gains), ground_noise)
    for z in ((smoothed - runs.gain) / sigma, (filtered - runs.gain) / filtered_sigma):
        assert np.mean(np.abs(z) <= 2) >= 0.9
        assert z.std() > 0.75  # and not by being too wide


def test_the_study_writes_its_table_and_figure(tmp_path):
    table, figure = freedman.run(Location.of(tmp_path), runs=2)
    assert pd.read_csv(table.url)["published_scatter"].count() == 32
    assert figure.read().startswith(b"\x89PNG")
