"""The rules of LoRa and LoRaWAN, as data and pure functions."""
