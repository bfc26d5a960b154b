"""A model as a plant with noise, and its route."""
