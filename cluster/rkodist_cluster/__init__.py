"""Runs islands on Ray. It knows nothing of trucks."""
