"""Time to read a simulated 12,000-line GAC orbit, plain and gzipped. Run: python -m benchmarks.readers"""

import tempfile
from functools import partial

import numpy as np
from isal import igzip

from coldspace.catalog.formats.registry import formats_for
from coldspace.catalog.formats.source import read_source
from coldspace.catalog.instruments.registry import get_sensor
from coldspace.catalog.storage import Location
from coldspace.tasks.simulation.lines import simulate_telemetry
from coldspace.tasks.simulation.truth import Truth

from .atms import milliseconds

LINES = 12_000
# The sensor, the bytes of a record, and where its Earth views lie.
CASES = [("noaa17-avhrr-gac", 4608, slice(1264, 3992)), ("noaa14-avhrr-gac", 3220, slice(448, 3176))]


def read(location: Location) -> None:
    (member,) = read_source(location)
    assert member.reading and len(member.reading.telemetry) == LINES


def main() -> None:
    for sensor, length, earth in CASES:
        telemetry = simulate_telemetry(Truth(sensor=sensor, start="2003-01-01", days=0.07))[:LINES]
        format = formats_for(sensor)[0]
        assert format.write
        records = np.frombuffer(format.write(telemetry)[1], np.uint8).reshape(-1, length).copy()
        # The simulator leaves the Earth views zero, which would flatter gzip.
        views = records[-LINES:, earth]
        views[:] = np.random.default_rng(0).integers(32, size=views.shape, dtype=np.uint8)
        packed = igzip.compress(records.tobytes())
        with tempfile.TemporaryDirectory() as folder:
            plain, gzipped = Location.of(folder) / "plain", Location.of(folder) / "gzipped"
            plain.write(records.tobytes())
            gzipped.write(packed)
            print(f"{format.name}: {records.nbytes / 1e6:.0f} MB, {len(packed) / 1e6:.0f} MB gzipped")
            for name, work, repeats in [
                ("read", partial(read, plain), 30),
                ("read gzipped", partial(read, gzipped), 5),
                ("isal's inflate alone", partial(igzip.decompress, packed), 5),
                ("ICT temperatures and spans", partial(get_sensor(sensor).references, telemetry), 30),
            ]:
                print(f"  {name:28}{milliseconds(work, repeats):8.1f} ms")


if __name__ == "__main__":
    main()
