"""The services on a real broker."""
