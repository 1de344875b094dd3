"""Our two strategies that use no forecast."""
