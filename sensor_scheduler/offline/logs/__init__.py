"""Readings and truth from bags and tables."""
