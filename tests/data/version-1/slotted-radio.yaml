name: slotted-radio
description: A radio takes the place of slot, energy and payload, so it needs a file of its own.
nodes: 4
duration: 1 min
seed: 12
anomalies: {mean_interval: 20 s}
slotted:
  radio:
    sf: 8
    bandwidth: 125 kHz
    payload: 5 bytes
    profile: sx1276
    tx_power: 13 dBm
    voltage: 3 V
    turnaround: 2 ms
    region: EU868
    channel: 868.3 MHz
