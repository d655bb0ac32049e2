"""Truck departure times for a middle-mile network."""
