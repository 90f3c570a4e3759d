"""What a sensor does."""
