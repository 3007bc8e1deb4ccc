"""Syntax trees of the grammar: their clauses, and their text."""

from typing import Any

from lark import Tree

_LOOSEST_FIRST = ("implies", "either", "both", "negation", "comparison", "sum", "product", "signed", "power")
_JOINTS = {
    "implies": " => ",
    "either": " or ",
    "both": " and ",
    "comparison": " ",
    "sum": " ",
    "product": "",
    "power": "^",
}


def kind(node: Any) -> str:
    return str(node.data) if isinstance(node, Tree) else ""


def needs_brackets(child: Any, parent: Any) -> bool:
    if kind(child) not in _LOOSEST_FIRST or kind(parent) not in _LOOSEST_FIRST:
        return False
    if kind(child) == "signed" and kind(parent) in ("product", "sum"):
        return child is not parent.children[0]
    return _LOOSEST_FIRST.index(kind(child)) <= _LOOSEST_FIRST.index(kind(parent))


def as_text(node: Any) -> str:
    if not isinstance(node, Tree):
        return str(node)
    parts = [
        f"({as_text(child)})" if needs_brackets(child, node) else as_text(child) for child in node.children
    ]
    if node.data == "call":
        return f"{parts[0]}({', '.join(parts[1:])})"
    return f"not {parts[0]}" if node.data == "negation" else _JOINTS.get(kind(node), "").join(parts)


def sides(node: Any) -> tuple[Any, Any]:
    """The hypothesis, or None, and the conclusion."""
    return tuple(node.children) if kind(node) == "implies" else (None, node)


def clauses(node: Any) -> list[Any]:
    """The parts that `and` joins."""
    if node is None:
        return []
    return (
        [clause for child in node.children for clause in clauses(child)] if kind(node) == "both" else [node]
    )
