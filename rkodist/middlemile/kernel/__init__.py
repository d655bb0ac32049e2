"""Compiled incremental scoring: a move costs what it touches."""
