"""Compiled moves and delta evaluation. A move's time depends on the paths it touches, not on the network's size."""
