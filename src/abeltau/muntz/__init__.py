"""Müntz polynomials: bases, rigorous models of the data, and the integral operator."""
