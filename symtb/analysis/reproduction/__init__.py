"""The basic reproduction number, and what its threshold theorem needs."""
