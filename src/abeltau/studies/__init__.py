"""Convergence studies and parameter sweeps. Their rows are plain data, fit for JSON."""
