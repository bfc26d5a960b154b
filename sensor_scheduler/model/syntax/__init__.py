"""YAML as text with line numbers, and its values read as the types that their keys call for."""
