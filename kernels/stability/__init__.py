"""Spectrometer stability, after V. Ossenkopf, "A unified Allan variance computation scheme" (2003)."""
