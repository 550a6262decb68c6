"""``coldspace study``: the simulations of the papers, recomputed."""

from typing import Annotated

import typer


def command(
    name: Annotated[str, typer.Argument(help="mittaz, tian, freedman, ossenkopf, insar, or all.")],
    output: Annotated[str, typer.Option("--output", "-o", metavar="DIR", help="Folder for the results.")],
) -> None:
    """Recompute a paper's simulations as figures and tables.

    \b
    mittaz     drift, five colours of noise, gaps and rounding
    tian       Allan against standard deviation; two-sample against overlapping
    freedman   Kalman fusion of calibration sources
    ossenkopf  spectrometer stability and the best chop time
    insar      the spatial Allan variance

    \b
    Examples:
      coldspace study mittaz -o figures
      coldspace study all -o figures
    """
    from ..tasks.studies.index import STUDIES, study
    from .console import print_text

    name = name.lower()
    if name not in (*STUDIES, "all"):
        raise typer.BadParameter(f"choose from {', '.join(STUDIES)} or all.", param_hint="NAME")
    for each in STUDIES if name == "all" else [name]:
        for file in study(each, output):
            print_text(file)
