"""The differential test: what `analyze` says of generated models, against SciPy and mpmath."""
