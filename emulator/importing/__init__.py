"""A network server's export becomes a scenario."""
