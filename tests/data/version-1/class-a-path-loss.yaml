name: class-a-path-loss
description: A path loss, which excludes any placement.
mac: class_a
nodes: 3
duration: 1 h
seed: 16
anomalies: {mean_interval: 10 min}
class_a: {path_loss: 128 dB}
