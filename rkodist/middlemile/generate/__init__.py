"""A seeded synthetic network, which is also a template for one's own."""

from rkodist.middlemile.generate.writing import generate

__all__ = ["generate"]
