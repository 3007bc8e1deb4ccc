"""Statements and proof texts about a model: one grammar, with the quantities that symtb derives."""
