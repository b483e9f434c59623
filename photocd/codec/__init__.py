"""Pyramid, quantisers, Huffman tables and residual streams: planes <-> bits."""
