"""Reading HDF5 safely.

The HDF5 library can crash or loop for ever on a damaged file, and Python can catch neither. So it runs in
a second process, started with the first HDF5 file and kept for the next, with limits on CPU time and memory.
"""

import atexit
import os
import pickle
import re
import subprocess
import sys
import threading
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...errors import BadFile, ColdspaceError

SIMULATED_ATTRIBUTE = "Simulated"
_ATTRIBUTES = ("Platform_Short_Name", "product_name_platform", SIMULATED_ATTRIBUTE)
_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_SEARCHED_BYTES = 64 * 2**20
_BASE_SECONDS, _SECONDS_PER_BYTE = 2.0, 2e-7  # of CPU time: over ten times what a sound file needs


@dataclass(frozen=True)
class Group:
    """Some text attributes of a file, the names in one of its groups, and the arrays that were asked for."""

    attributes: dict[str, str]
    names: list[str]
    arrays: dict[str, np.ndarray]

    def array(self, name: str, *shape: int | None, default: float | None = None) -> np.ndarray:
        """An array as float64, which must have this shape. None stands for any length."""
        found = self.arrays.get(name)
        if found is None and default is not None:
            return np.full([size or 0 for size in shape], float(default))
        if found is None:
            raise BadFile(f"it lacks the array {name}. Order the whole product, not a subset.")
        if found.ndim != len(shape) or any(
            n not in (None, m) for n, m in zip(shape, found.shape, strict=True)
        ):
            raise BadFile(f"its array {name} has the wrong shape, {found.shape}. Fetch the file again.")
        with np.errstate(invalid="ignore", over="ignore"):
            values = found.astype(float)
            return np.where(np.isfinite(values), values, np.nan)


def as_bits(values: np.ndarray) -> np.ndarray:
    """The bytes of flags that were stored signed or unsigned. A fill value sets none."""
    return (np.where(abs(values) < 256, values, 0) % 256).astype(np.uint8)


def is_hdf5(data: memoryview) -> bool:
    """The signature is at byte 0 or, after a user block, at 512 times a power of two."""
    offsets = (0, *(512 << doubling for doubling in range(len(data).bit_length() - 9)))
    return any(data[offset : offset + len(_SIGNATURE)] == _SIGNATURE for offset in offsets)


def mentions(data: memoryview, name: str) -> bool:
    """Whether this is an HDF5 file with that name in it. HDF5 stores names as plain text."""
    return is_hdf5(data) and re.search(re.escape(name.encode()), data[:_SEARCHED_BYTES]) is not None


def load(data: memoryview, group: str, arrays: str = "") -> Group:
    """Read the arrays of a group whose names match a regular expression. A missing group is empty."""
    seconds = _BASE_SECONDS + _SECONDS_PER_BYTE * len(data)
    answer = _library.ask((len(data), seconds, group, arrays, _ATTRIBUTES), data)
    if isinstance(answer, str):
        raise BadFile(f"the HDF5 file is damaged or cut off ({answer[:200]}). Fetch it again.")
    return Group(*answer)


class _Library:
    """The process that runs h5py for this one."""

    def __init__(self) -> None:
        self.forget()

    def forget(self) -> None:
        self._lock = threading.Lock()
        self._process: Any = None

    def ask(self, request: tuple, data: memoryview) -> Any:
        with self._lock:
            if self._process is None or self._process.poll() is not None:
                self._start()
            process: Any = self._process
            try:
                pickle.dump(request, process.stdin)
                process.stdin.write(data)
                process.stdin.flush()
                return pickle.load(process.stdout)
            except (EOFError, OSError, pickle.UnpicklingError):
                self.stop()
                return "the HDF5 library crashed or did not finish"
            except BaseException:  # interrupted: the late answer must not be taken for the next file's
                self.stop()
                raise

    def _start(self) -> None:
        self.stop()
        # -P keeps the program's folder off the module path. "::" turns HDF5's filter plug-ins off.
        program = os.path.join(os.path.dirname(__file__), "hdf5_process.py")
        settings = {"PYTHONPATH": os.pathsep.join(sys.path), "HDF5_PLUGIN_PRELOAD": "::"}
        try:
            self._process = subprocess.Popen(
                [sys.executable, "-P", program],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
                env=os.environ | settings | {"OPENBLAS_NUM_THREADS": "1"},
                start_new_session=True,  # Ctrl-C must not make a sound file look damaged
            )
            pickle.load(self._process.stdout)
        except (EOFError, OSError, pickle.UnpicklingError):
            self.stop()
            raise ColdspaceError(
                "the process that reads HDF5 did not start. Check that `python -c 'import h5py'` works."
            ) from None
        except BaseException:
            self.stop()
            raise

    def stop(self) -> None:
        process, self._process = self._process, None
        if process is not None:
            process.kill()
            with suppress(OSError), process:  # closes the pipes and waits
                pass


_library = _Library()
atexit.register(_library.stop)
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_library.forget)
