"""The models that the API answers with, and how each is read from the state."""
