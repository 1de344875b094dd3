"""The dispatch rules in plain Python. The fold, the services and the outputs all use these."""
