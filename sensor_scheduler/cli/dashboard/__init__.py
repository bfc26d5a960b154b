"""The live screen of `watch` and `demo`."""
