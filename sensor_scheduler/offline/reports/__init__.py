"""Presents runs and comparisons: as tables, as pictures, as an HTML page and as CSV files."""
