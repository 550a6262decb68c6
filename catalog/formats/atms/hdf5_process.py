"""The program that `hdf5` runs in a process of its own. It imports nothing of the package.

Each request on standard input is a pickle followed by a file's bytes. Each answer on standard output is a
pickle: what was asked for, or the text of an error.
"""

import io
import pickle
import re
import signal
import sys
from contextlib import suppress
from typing import Any

import h5py
import numpy as np

_MOST_ARRAY_BYTES = 512 * 2**20  # a day of RDR granules has 300 MB
_MOST_MEMORY = 4 * 2**30


def serve() -> None:
    with suppress(ImportError, ValueError, OSError):  # not every system has limits, or lets them be set
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_AS, (_MOST_MEMORY, _MOST_MEMORY))
    requests, answers = sys.stdin.buffer, sys.stdout.buffer
    answer: Any = "ready"
    while True:
        pickle.dump(answer, answers)
        answers.flush()
        try:
            size, seconds, *wanted = pickle.load(requests)
        except EOFError:  # the process that started this one has ended
            return
        data = io.BytesIO(requests.read(size))
        if hasattr(signal, "setitimer"):  # it counts CPU time, and its signal ends even a loop in C
            signal.setitimer(signal.ITIMER_PROF, seconds)
        try:
            with h5py.File(data, "r") as file:
                answer = _contents(file, *wanted)
        except Exception as error:  # h5py reports damage with almost any type
            answer = str(error) or type(error).__name__


def _contents(
    file: h5py.File, path: str, pattern: str, attributes: tuple[str, ...]
) -> tuple[dict, list, dict]:
    texts = {name: _text(file.attrs[name]) for name in attributes if name in file.attrs}
    group = file
    for name in filter(None, path.split("/")):
        group = _member(group, name)
        if not isinstance(group, h5py.Group):
            return texts, [], {}
    names = [name for name in group if isinstance(name, str)]
    datasets: dict[str, Any] = {name: _member(group, name) for name in names if re.fullmatch(pattern, name)}
    datasets = {name: dataset for name, dataset in datasets.items() if _holds_numbers(dataset)}
    if sum(dataset.nbytes for dataset in datasets.values()) > _MOST_ARRAY_BYTES:
        raise ValueError(f"its arrays are past the limit of {_MOST_ARRAY_BYTES // 2**20} MiB")
    return texts, names, {name: _values(dataset) for name, dataset in datasets.items()}


def _member(group: Any, name: str) -> Any:
    """Links are not followed: they can lead to other files."""
    return group[name] if isinstance(group.get(name, getlink=True), h5py.HardLink) else None


def _holds_numbers(dataset: Any) -> bool:
    is_array = isinstance(dataset, h5py.Dataset) and dataset.dtype.kind in "iuf" and bool(dataset.shape)
    return is_array and not dataset.external and not dataset.is_virtual


def _values(dataset: h5py.Dataset) -> np.ndarray:
    """As stored, unless netCDF attributes give a fill value, which becomes NaN, or a packing."""
    stored, attributes = dataset[()], dataset.attrs
    if not any(name in attributes for name in ("_FillValue", "scale_factor", "add_offset")):
        return stored
    values = np.where(stored == attributes.get("_FillValue", np.nan), np.nan, stored.astype(float))
    return values * attributes.get("scale_factor", 1) + attributes.get("add_offset", 0)


def _text(value: Any) -> str:
    first = np.ravel(value)[0]
    return (first.decode(errors="replace") if isinstance(first, bytes) else str(first)).strip("\0 ")


if __name__ == "__main__":
    serve()
