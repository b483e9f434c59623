"""Makes one whole picture out of damaged copies, by choosing sectors. Nothing here estimates a byte."""
