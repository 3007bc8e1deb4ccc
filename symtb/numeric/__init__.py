"""Floating-point work: compiled functions, sweeps, simulation and networks."""
