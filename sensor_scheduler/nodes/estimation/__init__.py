"""The filter node's topics, and its recovery after a restart."""
