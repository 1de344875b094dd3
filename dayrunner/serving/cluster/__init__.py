"""Wires the services to the Kafka host, and replays and exports days there."""
