"""The reader of XPPAUT files."""
