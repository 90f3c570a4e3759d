"""Questions that take many runs, and the engines and executors that do the runs."""
