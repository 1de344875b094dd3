"""What comes from outside: commands, rows of requests and shifts, scenarios and travel matrices."""
