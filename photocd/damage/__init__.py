"""Noticing and concealing damage: records and planes in, findings and planes out."""
