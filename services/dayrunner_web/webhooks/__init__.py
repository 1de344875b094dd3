"""Tells order systems what has happened to their requests, as Standard Webhooks describes."""
