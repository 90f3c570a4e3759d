"""An emulator for LoRa-style alarm networks. The Python API is `chirprig.emulator.api`."""
