"""The Image Pac format and nothing else: no paths, no colour and no repair of damage.

Start at `structure.py`, which is a whole file, or at `decode.py`, which is the way from bytes to planes.
Each module names the sections of SPEC_NOTES.md that it implements.
"""
