"""Noise and signal in images, after "Allan variance computed in space domain: application to InSAR data"."""
