"""Folders, disc images and wrappers: where the bytes come from."""
