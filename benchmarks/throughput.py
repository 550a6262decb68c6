"""One more simulated GAC orbit through the whole flow, against the peers. Needs 15 GB."""

import os
import socket
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from unittest.mock import patch

from coldspace.flows import reprocess

from .flow import ingest, marginal
from .inputs import forget, gac_orbits
from .measure import CORES, cluster, pool, scratch, seconds, show
from .peers import only_read, pygac_telemetry, users_script

FEW, SOME, MANY = 28, 86, 230  # 2, 6 and 16 days


def peer(
    work: Callable[[Path], object], files: list[Path], before: Callable = len, repeats: int = 3
) -> float:
    with pool() as processes:

        def timed(some: Sequence[Path]) -> float:
            before(some)
            return seconds(lambda: list(processes.map(work, some)))

        return marginal(timed, files, FEW, repeats)


def reanalysis(files: list[Path], archive: Path, scheduler: str) -> float:
    ingest(files, archive, scheduler)
    return seconds(partial(reprocess, archive, scheduler=scheduler))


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
    with scratch() as folder:
        files, archive = gac_orbits(folder / "plain", MANY), folder / "archive"
        with cluster(1) as scheduler:
            alone = marginal(partial(ingest, archive=archive, scheduler=scheduler), files, FEW)
        with cluster() as scheduler:
            flow = partial(ingest, archive=archive, scheduler=scheduler)
            ours = marginal(flow, files, FEW)
            show(f"coldspace, the whole flow, {CORES} workers", ours, "ms")
            show("  1 worker", alone, "ms", f"{alone / ours:.2f}x ours")
            for name, taken in [
                ("pygac: read and get_telemetry", peer(pygac_telemetry, files[:SOME])),
                ("pygac, then Allan deviations and B1 in numpy", peer(users_script, files[:SOME], repeats=1)),
                ("only reading the bytes", peer(only_read, files)),
            ]:
                show(name, taken, "ms", f"{taken / ours:.2f}x ours")

            again = marginal(partial(reanalysis, archive=archive, scheduler=scheduler), files, FEW)
            show("reprocess, for each orbit and core", CORES * again, "ms")

            cold = marginal(lambda some: forget(some) or flow(some), files[:SOME], FEW)
            show("the whole flow, from the disk", cold, "ms")
            raw = peer(only_read, files[:SOME], before=forget)
            show("only reading the bytes, from the disk", raw, "ms", f"{raw / cold:.2f}x ours")

            with s3_server(folder):
                urls = [f"s3://plain/{file.name}" for file in files[:SOME]]
                show("the whole flow, from S3 served by the same cores", marginal(flow, urls, FEW, 1), "ms")
            packed = gac_orbits(folder / "packed", SOME, "gzip")
            size = packed[0].stat().st_size / 1e6
            show("the whole flow, gzipped", marginal(flow, packed, FEW, 1), "ms", f"{size:.0f} MB a file")


if __name__ == "__main__":
    main()
