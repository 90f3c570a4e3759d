"""Events in, judgement out."""
