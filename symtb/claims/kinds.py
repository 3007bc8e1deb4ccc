"""The table of kinds."""

from symtb.claims.kind import Kind

KINDS: dict[str, Kind] = {}
