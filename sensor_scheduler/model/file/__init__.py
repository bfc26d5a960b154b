"""How a model file is found, read and written."""
