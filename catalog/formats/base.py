"""What a file format has to provide."""

from collections.abc import Callable
from dataclasses import dataclass

from ..telemetry import Telemetry


@dataclass(frozen=True)
class Hints:
    """What is known of a file apart from its bytes."""

    name: str  # the last part of its path
    year: int | None = None  # from the user, for formats that hold none


@dataclass(frozen=True)
class Reading:
    """The telemetry of one file, with a sentence for each defect that the reader worked around."""

    telemetry: Telemetry
    notes: tuple[str, ...] = ()
    simulated: bool = False  # the file carries the simulator's mark


@dataclass(frozen=True)
class Format:
    """A file format.

    Attributes
    ----------
    name
        Short and lower case, such as ``avhrr-klm``.
    recognises
        Whether a file's unpacked bytes are of this format. It must be quick and must not raise.
    read
        Decode the bytes, or raise `BadFile` or `ForeignFile` with the cause and the remedy.
    write
        For the simulator: the name and the bytes of a valid file, marked as simulated, with these lines.
    """

    name: str
    recognises: Callable[[memoryview], bool]
    read: Callable[[memoryview, Hints], Reading]
    write: Callable[[Telemetry], tuple[str, bytes]] | None = None
