"""The sections of a model's derivation."""
