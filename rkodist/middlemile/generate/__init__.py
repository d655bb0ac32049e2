"""Generates a synthetic network from a seed. Its tables also serve as a template for a user's own."""

from rkodist.middlemile.generate.writing import generate

__all__ = ["generate"]
