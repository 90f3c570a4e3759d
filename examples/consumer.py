"""A consumer that knows only MQTT and JSON: it prints how long each anomaly took to be reported.

In one terminal:  chirprig run demo --port 1883 --speed 1 --wait 10
In another:       python examples/consumer.py 1883
"""

import json
import sys

from paho.mqtt.client import CallbackAPIVersion, Client

raised_us = {}
next_seq = 0


def on_connect(client, userdata, flags, reason, properties):
    client.subscribe("chirprig/#", qos=1)


def on_message(client, userdata, message):
    global next_seq
    event = json.loads(message.payload)
    if event["seq"] < next_seq:
        return  # QoS 1 may deliver a message twice.
    if event["seq"] > next_seq:
        print(f"missed {event['seq'] - next_seq} events", file=sys.stderr)
    next_seq = event["seq"] + 1

    anomaly = event.get("node"), event.get("anomaly")
    if event["type"] == "anomaly_raised":
        raised_us[anomaly] = event["time_us"]
    elif event["type"] == "anomaly_closed":
        raised_us.pop(anomaly, None)
    elif event["type"] == "report_delivered" and anomaly in raised_us:
        delay_s = (event["time_us"] - raised_us.pop(anomaly)) / 1e6
        print(f"node {event['node']} reported after {delay_s:.3f} s", flush=True)
    elif event["type"] == "run_finished":
        print(f"finished after {event['total']} events")
        client.disconnect()


client = Client(CallbackAPIVersion.VERSION2)
client.on_connect = on_connect
client.on_message = on_message
client.connect_async("127.0.0.1", int(sys.argv[1]) if len(sys.argv) > 1 else 1883)
client.reconnect_delay_set(1, 1)
client.loop_forever(retry_first_connection=True)
