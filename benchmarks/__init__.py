"""abeltau beside its peers, as ratios from one run: `make bench`."""
