"""PhotoYCC equations, tone curves, colour difference and ICC profiles: arrays in, arrays out."""
