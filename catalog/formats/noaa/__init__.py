"""NOAA level 1b, its AAPP variants, and raw HRPT."""
