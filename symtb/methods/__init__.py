"""The arguments that establish a theorem, one file for each."""
