"""A solve: its settings, the problem that the search sees, the methods, and what a run leaves behind."""
