"""The host that runs each service as a process of its own, over Kafka.

Only `client` talks to a broker. The rest is written against `bus.Bus`, so the same code runs in the seeded
fault simulation.
"""
