"""One builder for each MAC: it wires nodes, medium and gateways together."""
