"""What `short-term`, `myopic` and `three-phase` are made of. They share kernels, so they share a cache."""
