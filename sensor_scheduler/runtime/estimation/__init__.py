"""The filter, and how it judges outliers."""
