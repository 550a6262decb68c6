"""Run the benchmarks, each in a process of its own: ``python -m benchmarks [NAME...]``."""

import os
import subprocess
import sys

NAMES = [
    "orbit",
    "throughput",
    "instruments",
    "overhead",
    "mission",
    "manifest",
    "history",
    "noise",
    "events",
    "report",
    "series",
    "stability",
    "spatial",
]
# One thread for each process, for us and the peers alike, as Dask's workers have it.
ENVIRONMENT = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "AWS_EC2_METADATA_DISABLED": "true"}


def main(chosen: list[str]) -> None:
    if unknown := [name for name in chosen if name not in NAMES]:
        sys.exit(f"There is no benchmark {unknown[0]}. Choose from: {', '.join(NAMES)}.")
    failed = []
    for name in chosen or NAMES:
        print(f"\n== {name} ==", flush=True)
        if subprocess.run(
            [sys.executable, "-um", f"benchmarks.{name}"], env=os.environ | ENVIRONMENT
        ).returncode:
            failed.append(name)
    if failed:
        sys.exit(f"These failed: {', '.join(failed)}.")


if __name__ == "__main__":
    main(sys.argv[1:])
