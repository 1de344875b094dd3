"""What every service shares: the model, the events, the fold, travel and the hosts."""
