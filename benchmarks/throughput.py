"""One more simulated GAC orbit through the whole flow, against the peers. Needs 9 GB."""

import os
import shutil
import socket
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from unittest.mock import patch

from coldspace.flows import reprocess

from .flow import further, ingest
from .inputs import forget, gac_orbits
from .measure import CORES, cluster, compare, pool, scratch, seconds, show
from .peers import only_read, pygac_telemetry, users_script

FEW, SOME, MANY = 28, 57, 143  # files, which fill 2, 4 and 10 days
ROUNDS = 9


def mapped(processes: Executor, work: Callable[[Path], object], files: Sequence[Path]) -> float:
    return seconds(lambda: list(processes.map(work, files)))


def from_disk(timed: Callable[[Sequence[Path]], float], files: Sequence[Path]) -> float:
    forget(files)
    return timed(files)


@contextmanager
def s3_server(folder: Path) -> Iterator[None]:
    """Serve the folder's subfolders as public buckets on loopback."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        address = probe.getsockname()
    rclone = Path(sys.executable).with_name("rclone")
    server = subprocess.Popen(
        [rclone, "serve", "s3", folder, "--addr", "{}:{}".format(*address), "--etag-hash", "", "--quiet"],
        start_new_session=True,
    )
    settings = {"ANON": "true", "ENDPOINT_URL": "http://{}:{}".format(*address)}
    try:
        while server.poll() is None and socket.socket().connect_ex(address):
            time.sleep(0.1)
        with patch.dict(os.environ, {f"COLDSPACE_S3__SOURCES__{key}": settings[key] for key in settings}):
            yield
    finally:
        os.killpg(server.pid, 15)


def main() -> None:
    with ExitStack() as stack:
        folder = stack.enter_context(scratch())
        files = gac_orbits(folder / "plain", MANY)
        stock = stack.enter_context(pool())
        pygac, script, read = (partial(mapped, stock, w) for w in (pygac_telemetry, users_script, only_read))
        pygac(files[:FEW])  # starts the processes now, since later ones inherit our workers' malloc settings
        one, two, tuned = (stack.enter_context(each) for each in (cluster(1), cluster(), pool()))
        alone, flow = (partial(ingest, archive=folder / "archive", scheduler=each) for each in (one, two))
        tuned_pygac = partial(mapped, tuned, pygac_telemetry)
        for timed in (alone, flow, tuned_pygac, script, read):
            timed(files[:SOME])  # imports, and memory that is touched for the first time
        compare(
            {
                f"the whole flow, {CORES} workers": partial(further, flow, files, FEW),
                "the whole flow, 1 worker": partial(further, alone, files, FEW),
                "pygac: read and get_telemetry": partial(further, pygac, files[:30], 2),
                "the same, with our workers' malloc settings": partial(further, tuned_pygac, files[:30], 2),
                "pygac, then Allan deviations and B1 in numpy": partial(further, script, files[:18], 2),
                "only reading the bytes": partial(further, read, files, FEW),
            },
            "ms",
            ROUNDS,
        )

        archives = {count: folder / f"archive-{count}" for count in (FEW, MANY)}
        for count, archive in archives.items():
            ingest(files[:count], archive, two)

        def again(some: Sequence[Path]) -> float:
            return CORES * seconds(partial(reprocess, archives[len(some)], scheduler=two))

        compare({"reprocess, for each orbit and core": partial(further, again, files, FEW)}, "ms", ROUNDS)
        compare(
            {
                "the whole flow, from the disk": partial(further, partial(from_disk, flow), files, FEW),
                "only reading the bytes, from the disk": partial(
                    further, partial(from_disk, read), files, FEW
                ),
            },
            "ms",
            rounds=3,
        )
        with s3_server(folder):
            urls = [f"s3://plain/{file.name}" for file in files[:SOME]]
            flow(urls[:FEW])
            show("the whole flow, from S3 served by the same cores", further(flow, urls, FEW), "ms")
        shutil.rmtree(folder / "plain")
        packed = gac_orbits(folder / "packed", MANY, "gzip")
        size = f"{packed[0].stat().st_size / 1e6:.0f} MB a file"
        show("the whole flow, gzipped", further(flow, packed, FEW), "ms", size)


if __name__ == "__main__":
    main()
