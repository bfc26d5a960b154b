"""Model files from data: a first draft, and calibration."""
