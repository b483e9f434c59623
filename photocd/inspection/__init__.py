"""`inspect`: what an Image Pac holds, part by part, as data for a program or a specialist."""
