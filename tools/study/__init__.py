"""The experiments of tools/colour_study.py."""
