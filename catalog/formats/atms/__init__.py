"""ATMS files: science RDRs, level-0 packets, NASA level 1A and SDRs."""
