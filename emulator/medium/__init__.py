"""What happens to a frame between two radios."""
