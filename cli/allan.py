"""``coldspace allan``: the Allan deviation of any series."""

import math
from typing import Annotated, Literal

import typer

_NOISE = {
    2: "violet (white PM)",
    1: "blue (flicker PM)",
    0: "white",
    -1: "pink (flicker)",
    -2: "red (random walk)",
}
_READING = "Reading the file"


def _option(text: str, metavar: str, panel: str | None = None) -> typer.models.OptionInfo:
    return typer.Option(help=text, metavar=metavar, rich_help_panel=panel, show_default=False)


def command(
    file: Annotated[str, typer.Argument(help="Text, CSV, Parquet or .npy, gzipped or not; a path or URL.")],
    phase: Annotated[bool, typer.Option("--phase", help="The values are phase (time error).")] = False,
    interval: Annotated[float | None, _option("Time between samples, if not the stamps'.", "SECONDS")] = None,
    average: Annotated[
        bool, typer.Option("--average", help="Average uneven samples over --interval.")
    ] = False,
    nominal: Annotated[float | None, _option("Analyse value / nominal - 1.", "NUMBER")] = None,
    taus: Annotated[str, typer.Option(help="octave, decade, all, or seconds like 1,10,100.")] = "octave",
    overlap: Annotated[bool, typer.Option(help="Start a pair at every sample.")] = True,
    confidence: Annotated[float, typer.Option(help="Of the intervals, between 0 and 1.")] = 0.683,
    as_json: Annotated[bool, typer.Option("--json", help="Print tau, oadev, low, high and pairs.")] = False,
    plot: Annotated[str | None, _option("Also draw the result: .png, .svg or .pdf.", "FILE")] = None,
    column: Annotated[
        str | None, _option("The values: a name, or a number from 1.", "COLUMN", _READING)
    ] = None,
    time: Annotated[
        str | None, _option("The time stamps: a name, a number or none.", "COLUMN", _READING)
    ] = None,
    time_unit: Annotated[
        Literal["ns", "us", "ms", "s", "min", "h", "d"] | None,
        _option("Of numeric time stamps: ns, us, ms, s, min, h or d.", "UNIT", _READING),
    ] = None,
    decimal: Annotated[Literal[".", ","] | None, _option("Point or comma.", "MARK", _READING)] = None,
    date_order: Annotated[Literal["dmy", "mdy"] | None, _option("dmy or mdy.", "ORDER", _READING)] = None,
    encoding: Annotated[str | None, _option("A code page, such as cp1251.", "NAME", _READING)] = None,
) -> None:
    """Allan deviation of a series, with confidence intervals and the noise type.

    \b
    Examples:
      coldspace allan counts.csv --column warm --plot allan.png
      coldspace allan oscillator.txt.gz --nominal 10e6 --interval 1 --taus 1,10,100
      coldspace allan clock.dat --phase --json
      coldspace allan gains.csv --interval 86400 --average
    """
    from ..tasks.series import allan, conflict
    from .console import print_json, print_table, print_warning

    if problem := conflict(phase=phase, interval=interval, average=average, nominal=nominal):
        raise typer.BadParameter(problem)
    if not 0 < confidence < 1:
        raise typer.BadParameter("give a share between 0 and 1, such as 0.95.", param_hint="--confidence")
    result = allan(
        file,
        phase=phase,
        column=column,
        time=time,
        time_unit=time_unit,
        interval=interval,
        average=average,
        nominal=nominal,
        taus=_taus(taus),
        overlapping=overlap,
        confidence=confidence,
        decimal=decimal,
        date_order=date_order,
        encoding=encoding,
    )
    for note in result.notes:
        print_warning(note)
    if plot:
        from ..tasks.figures.canvas import save_figure
        from ..tasks.figures.series import deviation_figure

        save_figure(deviation_figure(result), plot)
    records = result.records()
    if as_json:
        print_json(records)
        return
    rows = [
        [_tau(tau), *(f"{value:.4e}" for value in values), pairs, _NOISE.get(slope)]
        for (tau, *values, pairs), slope in zip(map(dict.values, records), result.curve.slope, strict=True)
    ]
    spacing = "tau in samples" if result.interval is None else f"{result.interval:g} s apart, tau in seconds"
    title = f"Column {result.column}: {result.samples:,} samples, {spacing}; {100 * confidence:g} % intervals"
    print_table([*records[0], "noise"], rows, title)


def _taus(text: str) -> str | list[float]:
    if text.lower() in ("octave", "decade", "all"):
        return text.lower()
    try:
        taus = [float(tau) for tau in text.replace(",", " ").split()]
    except ValueError:
        taus = []
    if not (taus and all(0 < tau < math.inf for tau in taus)):
        raise typer.BadParameter("give octave, decade, all, or seconds like 1,10,100.", param_hint="--taus")
    return taus


def _tau(tau: float) -> float:
    return int(tau) if tau.is_integer() else tau
