"""Search for a proof of a formula over the reals, or for a counterexample."""
