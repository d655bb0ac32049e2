"""Distributed random-key optimization."""
