"""The HTTP API, the pages and the webhooks. `dayrunner serve` and the monitor service's process run them.

`app` builds them. Importing this package alone stays cheap.
"""
