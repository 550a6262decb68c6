from . import options


def command(
    archive: options.Archive = None, config: options.Config = None, as_json: options.Json = False
) -> None:
    """Show what an archive holds, and which files were set aside.

    \b
    Examples:
      coldspace status --archive out
      coldspace status --archive out --json    # a record for each source file
    """
    options.require(archive, "archive", "--archive", config)

    from ..catalog.archive.layout import Layout
    from ..catalog.archive.manifest import Manifest
    from ..catalog.settings import load_settings
    from ..tasks.upkeep import was_interrupted
    from .console import print_json, print_table, print_text, print_warning
    from .summaries import print_set_aside

    layout = Layout(load_settings(config, archive=archive).archive_location())
    layout.require()
    manifest = Manifest.load(layout.manifest_file)
    if was_interrupted(layout):
        print_warning(
            "A run is under way or was interrupted, so results may lag. The next run completes them."
        )
    if as_json:
        print_json(manifest.public().to_pylist())
        return

    files = manifest.where("status", ["ingested"]).count("sensor")
    rows = []
    for sensor in layout.sensor_ids():
        ledger = layout.sensor(sensor).ledger()
        if days := ledger.days_with_telemetry():
            lines = sum(entry.lines for entry in ledger.days.values())
            kind = "simulated" if ledger.simulated else "real"
            rows.append((sensor, str(days[0]), str(days[-1]), len(days), files.get(sensor, 0), lines, kind))
    if rows:
        print_table(("sensor", "first day", "last day", "days", "files", "lines", "data"), rows)
        print_text("")
    counts = manifest.count("status")
    print_text(
        "Files: " + ", ".join(f"{counts.get(name, 0):,} {name}" for name in ("ingested", "skipped", "failed"))
    )
    print_set_aside(manifest.where("status", ["skipped", "failed"]).public().to_pylist(), "--json")
