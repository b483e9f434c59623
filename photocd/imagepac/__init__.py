"""Sectors, attributes, metadata, Image Pac, extension and overview: bytes <-> records."""
