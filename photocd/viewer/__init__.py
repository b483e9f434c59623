"""The viewer: a server on this computer alone, and in `page/` what it shows."""
