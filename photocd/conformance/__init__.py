"""A test kit for other decoders, and the rules for other encoders."""
