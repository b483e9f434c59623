"""Reading. `decoding` is a sound file's whole way from bytes to planes."""
