"""Other projects' solvers, called again at each request. Each is an optional extra."""
