"""The residual of one Müntz polynomial: rigorous models of the data, and the operator."""
