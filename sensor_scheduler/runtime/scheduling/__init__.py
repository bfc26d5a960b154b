"""Who gets each slot: the scheduler's books, the policies, and sensors that fail."""
