"""Finds, reads and writes model files. `loader.py` reads one, with a module per section."""
