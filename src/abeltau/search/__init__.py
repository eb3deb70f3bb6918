"""Find an approximation and a witness for the proof. Nothing here is trusted."""
