"""The live dashboard: its state, from events, and its picture. Nothing here reads or writes."""
