"""Sources and sinks of events: MQTT and recordings."""
