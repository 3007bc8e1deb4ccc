"""The `symtb` command: arguments in, exit status out."""

from symtb.cli.command import console, main

__all__ = ["console", "main"]
