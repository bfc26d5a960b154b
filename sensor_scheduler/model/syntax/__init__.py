"""Parses YAML into text with line numbers, and reads each value as the type that its key needs."""
