"""Whole tasks over sources: convert, compare and sheet."""
