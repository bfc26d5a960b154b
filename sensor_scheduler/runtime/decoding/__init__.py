"""From a message to the numbers of a reading."""
