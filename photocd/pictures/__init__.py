"""Ordinary pictures: loading, saving, comparing, and index prints."""
