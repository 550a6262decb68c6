"""The static site: an overview of an archive, and a page for each sensor."""

from .site import report

__all__ = ["report"]
