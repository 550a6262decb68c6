"""Saving a study's figures and tables."""

import pandas as pd
from matplotlib.figure import Figure

from ...catalog.storage import Location
from ...catalog.table_output import write_table
from ..figures.canvas import save_figure


def save_simulated(figure: Figure, title: str, location: Location) -> Location:
    """Save a figure under a title which says that its data are simulated."""
    figure.suptitle(f"{title} (simulated)")
    save_figure(figure, location.url)
    return location


def save_rows(rows: list[dict], location: Location) -> Location:
    write_table(pd.DataFrame(rows), location)
    return location
