"""What became of a written proof, line by line."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

import sympy as sp

from symtb.display import Displayed
from symtb.kernel.verdict import Verdict
from symtb.methods.argument import describe
from symtb.system.printing import to_text


@dataclass(frozen=True)
class Mark:
    """One line that asserts something. `why` names the move, or says what is amiss."""

    line: int
    text: str
    status: Literal["follows", "false", "gap"]
    why: str
    move: str = ""
    uses: tuple[str, ...] = ()
    counterexample: Mapping[sp.Symbol, sp.Expr] | None = None
    hint: tuple[str, ...] = ()  # lines that would close a gap

    @property
    def remark(self) -> str:
        if self.counterexample:
            return f"false at {describe(self.counterexample)}"
        hint = f". Try first: {'; '.join(line.strip() for line in self.hint)}" if self.hint else ""
        return f"{self.status}{' ' if self.status == 'follows' else ': '}{self.why}{hint}"


@dataclass(frozen=True, repr=False)
class MarkedProof(Displayed):
    """A written proof with a mark on each line. It is true only if it is `accepted`."""

    steps: tuple[Mark, ...]
    verdict: Verdict  # `proved` if the proof is accepted, and otherwise `unknown`

    @property
    def accepted(self) -> bool:
        return bool(self.verdict)

    @property
    def reason(self) -> str:
        """Why it is not accepted."""
        return self.verdict.reason

    def __bool__(self) -> bool:
        return self.accepted

    @property
    def _ending(self) -> str:
        return "accepted" if self.accepted else f"not accepted: {self.reason}"

    def _rows(self) -> list[tuple[str, Any]]:
        return [
            *((f"{mark.line}  {mark.text}    {mark.remark}", None) for mark in self.steps),
            (self._ending, None),
        ]

    def __repr__(self) -> str:
        rows = [f"{mark.line:>3}  {mark.text}\n       {mark.remark}" for mark in self.steps]
        return "\n".join([*rows, self._ending])

    def _repr_html_(self) -> str:
        from html import escape

        colours = {"follows": "#1a7f37", "false": "#cf222e", "gap": "#9a6700"}
        cell = '<td style="text-align:left;{}">{}</td>'
        rows = [
            cell.format("", mark.line)
            + cell.format("", f"<code>{escape(mark.text)}</code>")
            + cell.format(f"color:{colours[mark.status]}", escape(mark.remark))
            for mark in self.steps
        ]
        return (
            f"<table>{''.join(f'<tr>{row}</tr>' for row in rows)}</table><p><b>{escape(self._ending)}</b></p>"
        )


def marked_json(marked: MarkedProof) -> dict[str, Any]:
    def step(mark: Mark) -> dict[str, Any]:
        point = mark.counterexample
        return {
            "line": mark.line,
            "status": mark.status,
            "text": mark.text,
            "why": mark.why,
            "move": mark.move,
            "uses": [int(label) if label.isdigit() else label for label in mark.uses],
            "counterexample": None if point is None else {str(x): float(value) for x, value in point.items()},
            "exact": None if point is None else {str(x): to_text(value) for x, value in point.items()},
            "hint": list(mark.hint),
        }

    return {"accepted": marked.accepted, "reason": marked.reason, "steps": list(map(step, marked.steps))}
