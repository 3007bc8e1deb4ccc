"""Exact qualitative analysis: equilibria, stability, thresholds, R0, invariance, bifurcations."""
