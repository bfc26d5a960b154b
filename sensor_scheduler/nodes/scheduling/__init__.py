"""The scheduler node's topics."""
