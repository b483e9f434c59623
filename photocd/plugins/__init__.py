"""Thin layers that put the library into other programs."""
