name: sweep
description: The scenario of sweep-checkpoint.jsonl.
nodes: 5
duration: 1500 slots
seed: 17
anomalies: {probability: 0.02}
