"""The shared vocabulary: what to run, the radio rules, and what happened."""
