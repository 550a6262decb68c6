"""Clocks, memory gauges, and a cluster that stays up between timed runs."""

import multiprocessing
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from statistics import median
from typing import Any

import psutil

CORES = 2


def seconds(work: Callable[[], object], repeats: int = 1) -> float:
    """The median wall-clock time."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return median(times)


def show(what: str, value: float, unit: str, remark: str = "") -> None:
    print(
        f"{what:<62}{value:>10,.{0 if value >= 100 else 1 if value >= 10 else 2}f} {unit:<4}{remark}".rstrip()
    )


def compare(contenders: Mapping[str, Callable[[], float]], unit: str, rounds: int) -> None:
    """Each one's median against the first's. Taking turns spreads the machine's changes of speed over all."""
    turns = [[measure() for measure in contenders.values()] for _ in range(rounds)]
    results = list(zip(*turns, strict=True))
    for name, values in zip(contenders, results, strict=True):
        remark = f"{median(values) / median(results[0]):.2f}x; from {min(values):.1f} to {max(values):.1f}"
        show(name, median(values), unit, remark)


def peak_megabytes() -> float:
    """Of this process, so far. `resource` would count the peak of its parent too."""
    return int(re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0]) * 1024 / 1e6


@contextmanager
def scratch() -> Iterator[Path]:
    """Under TMPDIR, which thus chooses the disk."""
    with tempfile.TemporaryDirectory(prefix="coldspace-bench-") as folder:
        yield Path(folder)


def pool(processes: int = CORES) -> ProcessPoolExecutor:
    return ProcessPoolExecutor(processes, multiprocessing.get_context("spawn"))


def in_new_process(work: Callable[..., Any], *arguments: Any) -> Any:
    with pool(1) as process:
        return process.submit(work, *arguments).result()


@contextmanager
def cluster(workers: int = CORES) -> Iterator[str]:
    """The address of the same local cluster that a run would start for itself, with 1 GB for each worker."""
    from coldspace.catalog.settings import Cluster
    from coldspace.flows.cluster import connect

    with connect(Cluster(workers=workers, memory_limit="1GB")) as client:
        yield client.scheduler.address


@dataclass
class Cost:
    seconds: float = 0
    own_megabytes: float = 0
    worker_megabytes: float = 0
    output: str = ""


def command(*arguments: object) -> Cost:
    """Run coldspace as a user does. Resident memory is sampled four times a second."""
    line = [Path(sys.executable).with_name("coldspace"), *map(str, arguments)]
    cost, start = Cost(), time.perf_counter()
    with subprocess.Popen(line, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True) as process:
        while process.returncode is None:
            try:
                cost.output = process.communicate(timeout=0.25)[0]
            except subprocess.TimeoutExpired:
                with suppress(psutil.Error):
                    _sample_memory(psutil.Process(process.pid), cost)
    cost.seconds = time.perf_counter() - start
    if process.returncode:
        sys.exit(cost.output)
    return cost


def _sample_memory(process: psutil.Process, cost: Cost) -> None:
    cost.own_megabytes = max(cost.own_megabytes, process.memory_info().rss / 1e6)
    for child in process.children():
        if "--multiprocessing-fork" in child.cmdline():
            cost.worker_megabytes = max(cost.worker_megabytes, child.memory_info().rss / 1e6)
