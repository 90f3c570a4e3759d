name: class-a-degrees
description: Gateways in degrees, the other propagation model, and a file of devices.
mac: class_a
nodes: 3
duration: 1 h
seed: 14
anomalies: {mean_interval: 10 min}
class_a:
  region: AS923
  dwell_limit: false
  propagation: {model: log_distance, reference_loss: 40 dB, reference_distance: 2 m, exponent: 3}
  gateways: [{latitude: 35.68, longitude: 139.76}]
  placement: {file: positions-degrees.csv}
backend:
  devices: devices.csv
  alarm: {base64: AQIDBA==}
  heartbeat: {hex: 00 00 00 00}
