"""The classical theorems. Each yields its hypotheses as goals, and returns its conclusion and source."""
