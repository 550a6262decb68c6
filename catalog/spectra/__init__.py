"""Time series of spectra, as spectrometers and their users store them."""
