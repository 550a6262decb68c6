from pathlib import Path

from coldspace.catalog.method import Method
from coldspace.catalog.variables import coordinates, variables
from coldspace.kernels.dependence import MOMENTS, SHOT_VERDICTS
from coldspace.kernels.differences import LAGS
from coldspace.kernels.spectrum import COLOUR_NAMES, SPACINGS, VERDICTS
from support.variables_reference import SOUNDER, figures_table, sums_table

PAGE = Path(__file__).parents[2] / "docs" / "variables.md"


def test_the_page_lists_every_stored_variable_and_dimension():
    page = PAGE.read_text("utf-8")
    assert figures_table() in page and sums_table() in page
    assert [dim for dim in coordinates(SOUNDER, Method()) if f"`{dim}`" not in page] == []


def test_the_stored_labels_are_those_of_the_kernels():
    labels, described = coordinates(SOUNDER, Method()), variables(SOUNDER, Method(), "orbits")
    assert tuple(labels["moment"]) == MOMENTS and tuple(labels["spacing"]) == SPACINGS
    assert len(labels["line_lag"]) == len(labels["m"]) == LAGS
    words = [described[name].flag_meanings for name in ("colour", "verdict", "shot_noise")]
    assert words == [COLOUR_NAMES, VERDICTS, SHOT_VERDICTS]
