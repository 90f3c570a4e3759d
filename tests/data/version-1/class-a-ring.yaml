name: class-a-ring
description: A ring, which excludes the other placements.
mac: class_a
nodes: 3
duration: 1 h
seed: 15
anomalies: {mean_interval: 10 min}
class_a: {placement: {ring: 500 m}}
