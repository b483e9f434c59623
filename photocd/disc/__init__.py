"""What a source holds: folders, cue sheets, ISO 9660 directories and wrappers."""
