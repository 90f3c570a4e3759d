"""Whether a network keeps its promises: met, failed or not shown, by confidence bounds."""
