"""What tests and benchmarks share: the rig for live nodes, made-up data, and whole scenarios."""

from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
