"""Turn a statement about a model into a problem for the prover or the numerics."""
