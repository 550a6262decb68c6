"""One more simulated day of each microwave sounder through the whole flow."""

from functools import partial

from coldspace.tasks.simulation.truth import Truth

from .flow import further, ingest
from .inputs import mission_files
from .measure import cluster, scratch, show

# The sensor, its format, the minutes in a file, and the days of the short and the long run
CASES = [
    ("noaa19-amsua", "amsua", 1440 / 14, 8, 72),
    ("metopb-mhs", "mhs", 1440 / 14, 8, 40),
    ("npp-atms", "atms-rdr", 8, 2, 6),
    ("npp-atms", "atms-rdr", 32 / 60, 1, 3),
    ("npp-atms-sdr", "atms-sdr", 32 / 60, 1, 3),
]


def main() -> None:
    with cluster() as scheduler:
        for sensor, format, minutes, few, days in CASES:
            with scratch() as folder:
                truth = Truth(sensor=sensor, start="2015-01-01", days=days, file_minutes=minutes)
                files = mission_files(folder / "files", truth, format=format)
                flow = partial(ingest, archive=folder / "archive", scheduler=scheduler)
                each_day = len(files) // days
                flow(files[: each_day + 1][-300:])  # imports
                day = each_day * further(flow, files, few * each_day)
                show(f"a day of {format} in {each_day:,} files", day, "ms")


if __name__ == "__main__":
    main()
