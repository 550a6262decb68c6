"""What a run does with a manifest of a million made-up files."""

from datetime import datetime, timedelta

from coldspace.catalog.archive.manifest import FileRecord, Manifest
from coldspace.catalog.selection import Selection
from coldspace.catalog.sources import SourceFile
from coldspace.catalog.storage import Location

from .measure import in_new_process, peak_megabytes, scratch, seconds, show

FILES = 1_000_000


def record(number: int) -> FileRecord:
    start = datetime(1979, 1, 1) + timedelta(minutes=20 * number)
    name = f"s3://orbits/{start:%Y/%m/%d}/NSS.GHRR.NM.D{start:%y%j.S%H%M}.E0000.B{number:07}.GC"
    checksum = f"{number * 0x9E3779B97F4A7C15 % 2**64:016x}"
    return FileRecord(
        name,
        name,
        55_000_000 + number,
        2 * checksum,
        "ingested",
        format="avhrr-klm",
        sensor="noaa17-avhrr-gac",
        start=start,
        end=start + timedelta(minutes=100),
        lines=12_000,
        content=checksum,
    )


def make(location: Location) -> None:
    Manifest.empty().replacing(map(record, range(FILES))).save(location)


def use(location: Location) -> None:
    listed = [SourceFile(Location(r.file), r.file, r.size, r.version) for r in map(record, range(FILES + 14))]
    new = [record(number) for number in range(FILES, FILES + 14)]
    show("load", seconds(lambda: Manifest.load(location)), "s", f"{len(location.read()) / 1e6:.0f} MB")
    manifest = Manifest.load(location)

    def find() -> None:
        assert manifest.unread(listed, Selection(), False) == listed[FILES:]

    show("find the 14 new files in a listing of all", seconds(find), "s")
    show("enter them and save", seconds(lambda: manifest.updated(new)[0].save(location)), "s")
    show("peak memory, with the listing", peak_megabytes(), "MB")


def main() -> None:
    with scratch() as folder:
        for step in (make, use):
            in_new_process(step, Location.of(folder / "manifest.parquet"))


if __name__ == "__main__":
    main()
