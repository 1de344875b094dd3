"""The events that a journal holds, and their stored form."""
