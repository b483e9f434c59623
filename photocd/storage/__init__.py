"""Where bytes lie: files, raw sectors, names, and safe replacing."""
