"""From the topics of a bag to a first model file."""
