"""Ordinary picture files, in and out. A format with quirks has a module of its own."""
