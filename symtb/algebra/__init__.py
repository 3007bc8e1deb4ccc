"""Exact polynomials: factor, eliminate, isolate roots. SymPy outside, python-flint inside."""
