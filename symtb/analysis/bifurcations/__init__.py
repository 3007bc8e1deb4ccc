"""Folds, crossings and Hopf points as one parameter varies."""
