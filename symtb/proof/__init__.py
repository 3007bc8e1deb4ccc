"""Decide a formula over the reals, and certify the answer. Knows nothing of ODEs."""
