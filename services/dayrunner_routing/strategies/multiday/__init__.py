"""The parts that `short-term`, `myopic` and `three-phase` share."""
