name: slotted
description: The paper's protocol, with every key that it takes.
mac: slotted
nodes: 6
duration: 400 slots
seed: 11
anomalies:
  probability: 1%
  bursts: {nodes: 3, within: 2 slots, every: 8 s, first: 1 s}
  times: {0: [2 s, 9 s], 2: [500 ms]}
  copies: 2
timeline:
  - {at: 4 s, name: fire, burst: {nodes: 4, within: 100 ms}}
  - {at: 10 s, set: {psi: 0.5, slotted.backoff_probability: 0.1}}
  - {at: 14 s, outage: 1 s}
slotted:
  slot: 40 ms
  energy: 2 mJ
  payload: 6 bytes
  active_probability: 0.8
  backoff_probability: 0.2
  uplink_loss: 0.05
  ack_loss: 0.15
requirements:
  paoii_p90: 2 s
  duty_cycle: 20%
  collapse_time: 1 h
