"""The model file, and the motion and sensor models that it describes. Start at `spec.py`."""
