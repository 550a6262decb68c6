from .archive.reader import Archive as Archive
from .errors import ColdspaceError as ColdspaceError
