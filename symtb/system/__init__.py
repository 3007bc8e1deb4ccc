"""The equations as a plain value, the expression grammar, and the file readers."""
