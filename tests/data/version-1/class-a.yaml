name: class-a
description: Class A with groups, gateways in metres, and devices listed in place.
mac: class_a
nodes: 9
duration: 1 h
seed: 13
anomalies:
  mean_interval: 20 min
  file: anomalies.csv
timeline:
  - {at: 30 min, outage: 5 min, gateways: [1]}
class_a:
  region: EU868
  duty_cycle: off_time
  gateway_duty_cycle: hourly
  server: tts
  ack_repeats: true
  rx1_delay: 2 s
  rx2_sf: 9
  downlink_gap: 20 ms
  interference: aloha
  propagation: {model: okumura_hata, shadowing: 3 dB, gateway_height: 25 m, node_height: 2 m}
  gateways:
    - {x: -100 m, y: 50 m, demodulators: 16, noise_figure: 5 dB}
    - {x: 0.6 km, y: -200 m}
  sf: auto
  link_margin: 8 dB
  bandwidth: 125 kHz
  channels: [868.1 MHz, 868.3 MHz, 867.1 MHz]
  tx_power: 12 dBm
  payload: 3 bytes
  confirmed: true
  max_transmissions: 4
  retry_jitter: 3 s
  step_down: true
  when_busy: merge
  report_again_after: 5 min
  heartbeat: 30 min
  heartbeat_payload: 1 byte
  heartbeat_confirmed: true
  placement: {disc: 400 m, x: 20 m, y: -30 m}
  wall_loss: 5 dB
  uplink_loss: 2%
  ack_loss: 3%
  radio: sx1261
  currents: {transmit: 30 mA, receive: 5 mA, sleep: 1 uA, processor: 2 mA, processor_sleep: 3 uA}
  battery: {capacity: 1200 mAh, voltage: 3.6 V, self_discharge: 2%}
  groups:
    - name: cellars
      nodes: 2
      mean_interval: 10 min
      sf: 9
      link_margin: 12 dB
      bandwidth: 125 kHz
      channels: [868.5 MHz]
      tx_power: 10 dBm
      payload: 3 bytes
      confirmed: false
      max_transmissions: 2
      retry_jitter: 1 s
      step_down: false
      when_busy: drop
      report_again_after: null
      heartbeat: 20 min
      heartbeat_payload: 1 byte
      heartbeat_confirmed: false
      path_loss: [125 dB, 131 dB]
      wall_loss: 2 dB
      uplink_loss: 0.1
      ack_loss: 0.2
      radio: sx1276
      currents: {transmit: 40 mA, receive: 11 mA, sleep: 2 uA, processor: 4 mA, processor_sleep: 5 uA}
      battery: {capacity: 3600 mAh, voltage: 3 V, self_discharge: 0.5%}
    - {name: fence, nodes: 2, sf: adr, placement: {ring: 300 m, x: 100 m, y: 10 m}}
    - {name: yard, nodes: 1, placement: {disc: 50 m}}
    - {name: hall, nodes: 2, placement: {file: positions.csv}}
backend:
  tenant: works
  tenant_id: 0b8f6c1e-52a4-4d0e-9c57-3e1f7a2b6d90
  application: fire-alarms
  application_id: 7c2d9e40-18b3-4f6a-a1d5-90c4e8b27f31
  devices:
    - name: Kitchen / east
      id: kitchen-east
      dev_eui: 0000000000001A2F
      join_eui: 0000000000000010
      dev_addr: 01020304
      profile: leak
      tags: {floor: 2}
  gateways:
    - {id: roof, eui: 00000000000000A1}
  profile: smoke
  profiles:
    - name: leak
      id: 5e1a3b7c-6d24-48f9-b0e2-c7a9d4f81356
      alarm: {port: 9, base64: AgAA, decoded: {leak: true}}
      heartbeat: {port: 10, hex: 02, decoded: {leak: false}}
    - name: door
      alarm: {hex: 03 00 01}
      heartbeat: {base64: Aw==}
  alarm: {port: 7, hex: 01 0c 5f, decoded: {smoke: true, battery_v: 3.167}}
  heartbeat: {port: 8, base64: AA==, decoded: {smoke: false}}
  start: 2026-03-01T08:00:00Z
  faults: {drop: 1%, duplicate: 2%, reorder: 3%, delay: 300 ms, jitter: 50 ms}
requirements:
  paoii_p99.9: 1 min
  delivery_ratio: 0.99
  battery_life: 2 years
  duty_cycle: 1%
