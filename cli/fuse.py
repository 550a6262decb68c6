"""``coldspace fuse``: one gain from several calibration sources."""

from typing import Annotated

import typer

_MOST_EVENTS = 40


def command(
    table: Annotated[
        str,
        typer.Argument(
            metavar="TABLE",
            help="CSV or Parquet with time, source, gain and, if known, uncertainty and channel.",
        ),
    ],
    output: Annotated[
        str,
        typer.Option("--output", "-o", metavar="FILE", help="The gain at each time, as .csv or .parquet."),
    ],
    model: Annotated[
        str | None, typer.Option(metavar="TOML", help="Each source's noise, bias, drift and wander.")
    ] = None,
    plot: Annotated[
        str | None, typer.Option(metavar="FILE", help="Draw the result as .png, .svg or .pdf.")
    ] = None,
    residuals: Annotated[
        str | None,
        typer.Option(metavar="FILE", help="Write each observation's bias, residual and innovation."),
    ] = None,
    events: Annotated[str | None, typer.Option(metavar="FILE", help="Write the steps and bursts.")] = None,
    robust: Annotated[
        bool, typer.Option(help="Reject outliers, let steps through and follow changing scatter.")
    ] = True,
    decimal: Annotated[str | None, typer.Option(metavar=".|,", help="The table's decimal mark.")] = None,
    date_order: Annotated[str | None, typer.Option(metavar="dmy|mdy", help="How to read 01/02/2024.")] = None,
    encoding: Annotated[str | None, typer.Option(metavar="NAME", help="The table's code page.")] = None,
) -> None:
    """Fuse calibration sources into one gain history, with a Kalman filter and smoother.

    \b
    Examples:
      coldspace fuse gains.csv -o fused.csv
      coldspace fuse gains.csv --model sources.toml -o fused.csv --plot fused.png
    """
    from ..catalog.storage import Location
    from ..catalog.table_output import check_table_name, write_table
    from ..tasks.fusion import fuse
    from .console import print_table, print_text, print_warning

    wanted = {"gain": output, "residuals": residuals, "events": events}
    outputs = {name: Location.of(path) for name, path in wanted.items() if path is not None}
    taken = {Location.of(table).url}
    for location in outputs.values():
        check_table_name(location)
        if location.url in taken:
            raise typer.BadParameter(
                f"{location} is named twice, and would be overwritten. Choose another name."
            )
        taken.add(location.url)

    fusion = fuse(table, model, robust=robust, decimal=decimal, date_order=date_order, encoding=encoding)
    for name, location in outputs.items():
        write_table(getattr(fusion, name), location)
    for note in fusion.notes:
        print_warning(note)

    labels = [name for name in ("sensor", "channel") if name in fusion.gain]
    print_table(
        [*labels, "source", "observations", "rejected", "noise %", "bias %", "drift %/year", "consistent"],
        [
            [
                *(row[name] for name in (*labels, "source", "observations", "rejected")),
                100 * row["noise"],
                _percent(row["bias"], row["bias_uncertainty"]),
                _percent(row["drift"], row["drift_uncertainty"]),
                "yes" if row["consistent"] else "no",
            ]
            for row in fusion.sources.to_dict("records")
        ],
    )
    if len(fusion.events):
        print_text("")
        print_table(
            ["time", *labels, "event"],
            [
                [f"{row['time']:%Y-%m-%d %H:%M}", *(row[name] for name in labels), row["description"]]
                for row in fusion.events.head(_MOST_EVENTS).to_dict("records")
            ],
        )
    if len(fusion.events) > _MOST_EVENTS:
        print_text(f"... and {len(fusion.events) - _MOST_EVENTS:,} more; --events FILE writes them all.")
    if plot:
        from ..tasks.figures.canvas import save_figure
        from ..tasks.figures.fusion import fusion_figure

        save_figure(fusion_figure(fusion), plot)


def _percent(value: float, uncertainty: float) -> str | None:
    return f"{100 * value:+.2f} ± {100 * uncertainty:.2f}" if uncertainty else None
