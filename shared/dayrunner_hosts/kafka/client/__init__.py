"""The `Bus` of a real cluster, on aiokafka."""
