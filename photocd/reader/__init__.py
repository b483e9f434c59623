"""Reading: open pictures and discs, their decoding, and their rendering."""
