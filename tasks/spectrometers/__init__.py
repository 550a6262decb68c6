"""The stability of a spectrometer, or of the calibration views of a stored sensor."""
