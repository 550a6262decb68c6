"""Simulated missions: a stated truth, the scan lines that follow from it, and valid files that hold them."""
