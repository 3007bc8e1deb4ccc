"""For the checker: signs that follow from a word such as "stable". Shares no code with the search."""

from collections.abc import Callable, Iterator
from functools import cache
from typing import Any

Formula = tuple[Any, ...]
Matrix = list[list[Any]]
_SHAPES = {
    "stable": ("and", ">"),
    "not stable": ("or", "<="),
    "unstable": ("or", "<"),
    "not unstable": ("and", ">="),
    "hopf": ("or", ""),
    "not hopf": ("and", ""),
}
WORDS = tuple(_SHAPES)


def coefficients(polynomial: Any, variable: int) -> list[Any]:
    """The leading one first."""
    found: list[Any] = []
    while polynomial != 0:
        found.insert(0, polynomial.subs({variable: 0}))
        polynomial = (polynomial - found[0]) / polynomial.context().gen(variable)
    return found


def consequence(
    word: str, rows: Matrix, atom: Callable[..., Formula], nonnegative: Callable[[Any, Any], bool]
) -> Formula:
    """Each row is a denominator and then the numerators. The last variable is free for the eigenvalue."""
    parts = []
    for block in diagonal_blocks(rows):
        # If no entry off the diagonal is negative, the rightmost eigenvalue is real (Perron-Frobenius).
        is_real = all(nonnegative(rows[i][j + 1], rows[i][0]) for i in block for j in block if i != j)
        for factor, _ in _characteristic(rows, block).factor()[1]:
            if len(a := coefficients(factor, factor.context().nvars() - 1)) > 1:
                parts.append(_of_roots(word, a, is_real, atom))
    return _SHAPES[word][0], *parts


def criterion(word: str, rows: Matrix, atom: Callable[..., Formula], blocks: bool) -> Formula:
    """As `consequence`, without factoring. Either Hurwitz's minors or Lienard-Chipart's may then be used."""
    parts = []
    for block in diagonal_blocks(rows) if blocks else [list(range(len(rows)))]:
        a = coefficients(_characteristic(rows, block), rows[0][0].context().nvars() - 1)
        parts.append(_of_roots(word, a, False, atom))
        if word in ("stable", "not stable") and len(a) > 3:
            joint, relation = _SHAPES[word]
            minors = [atom(relation, _hurwitz(a, k), a[0] ** (k % 2)) for k in range(1, len(a) - 1)]
            parts[-1] = ("and", parts[-1], (joint, *minors, atom(relation, a[-1], a[0])))
    return _SHAPES[word][0], *parts


def _characteristic(rows: Matrix, block: list[int]) -> Any:
    root = rows[0][0].context().gens()[-1]
    return _determinant([[rows[i][0] * root * int(i == j) - rows[i][j + 1] for j in block] for i in block])


def _hurwitz(a: list[Any], size: int) -> Any:
    padded = dict(enumerate(a))
    return _determinant([[padded.get(2 * j + 1 - i, 0 * a[0]) for j in range(size)] for i in range(size)])


def _of_roots(word: str, a: list[Any], is_real: bool, atom: Callable[..., Formula]) -> Formula:
    """The criteria of Lienard-Chipart and Orlando. Past cubics, only weaker ones for unstable and hopf."""
    n = len(a) - 1
    if word == "hopf" and n > 3:
        return atom("==", _hurwitz(a, n - 1))
    if word == "hopf":
        return ("and", atom("==", _hurwitz(a, n - 1)), atom(">", a[0], a[2])) if n > 1 else ("or",)
    if word == "not hopf":
        return ("or", atom("!=", _hurwitz(a, n - 1)), atom("<=", a[0], a[2])) if n in (2, 3) else ("and",)
    joint, relation = _SHAPES["not stable" if word == "unstable" and n > 3 and not is_real else word]
    minors = [] if is_real else [atom(relation, _hurwitz(a, k), a[0] ** (k % 2)) for k in range(n - 1, 1, -2)]
    return joint, *(atom(relation, c, a[0]) for c in a[1:]), *minors


def diagonal_blocks(rows: Matrix) -> Iterator[list[int]]:
    """The diagonal blocks of the block-triangular form."""
    reach = [{i} | {j for j, entry in enumerate(row[1:]) if entry != 0} for i, row in enumerate(rows)]
    for k in range(len(rows)):
        reach = [reached | reach[k] if k in reached else reached for reached in reach]
    for i in range(len(rows)):
        block = sorted(j for j in reach[i] if i in reach[j])
        if block[0] == i:
            yield block


def _determinant(matrix: Matrix) -> Any:
    @cache
    def minor(columns: tuple[int, ...]) -> Any:
        """Of these columns, and as many of the last rows."""
        row, total = matrix[-len(columns)], 0 * matrix[0][0]
        for k, j in enumerate(columns):
            if row[j] != 0:
                total += (-1) ** k * row[j] * (minor(columns[:k] + columns[k + 1 :]) if columns[1:] else 1)
        return total

    return minor(tuple(range(len(matrix))))
