"""Check what a reduction assumes: that data are regular, and that integrals converge."""
