"""The residual of polynomials on a dyadic mesh: models of the data, and the operator."""
