"""Whether each sensor works, and how long it takes to warm up."""
