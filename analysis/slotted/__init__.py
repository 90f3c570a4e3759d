"""The slotted network: its figures, its prediction, and the check of one against the other."""
