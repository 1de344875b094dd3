"""The host that runs each service as a process of its own, over Kafka.

Only `broker` and `agents` import a Kafka client. The rest is written against `bus.Bus`, so the same code
runs in the seeded fault simulation.
"""
