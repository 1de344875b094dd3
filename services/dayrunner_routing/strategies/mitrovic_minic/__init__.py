"""The strategies `insertion`, `tabu` and `double-horizon` (Mitrović-Minić 2001)."""
