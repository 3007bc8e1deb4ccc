"""Claims about computed runs."""
