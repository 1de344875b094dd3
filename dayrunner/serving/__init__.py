"""The live system: in one process here, and on Kafka in `cluster`."""
