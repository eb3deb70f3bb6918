"""The stability bound of one Müntz polynomial: a contraction under a weight."""
