"""What `insertion`, `tabu` and `double-horizon` are made of (Mitrović-Minić 2001)."""
