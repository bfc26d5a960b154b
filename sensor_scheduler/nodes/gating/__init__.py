"""The gate node's topics and its calls to drivers."""
