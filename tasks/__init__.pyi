from .exporting import export as export
from .inspection import inspect as inspect
