"""Running prose with displayed formulas, written one sentence at a time."""

from dataclasses import replace

from symtb.display.boxes import Box, joined, width
from symtb.report.document import Block, Formulas, Math, Paragraph, Ref, Styled, Text, listed, text

_INLINE, _SIDE_BY_SIDE = 13.0, 31.0  # in em
_CONNECTIVES = ("Thus", "So", "Therefore", "Hence")
_MOST_INLINE = 3
_BEFORE_A_CLAUSE = {
    "we get": "we see that",
    "we have": "we see that",
    "We have": "Note that",
    "gives": "shows that",
    "give": "show that",
}


def clausal(lead: Text, before_words: bool = False) -> Text:
    """The words before a formula, for a clause to follow in its place."""
    if before_words and str(lead[-1]).endswith(", we have"):
        return (*lead[:-1], str(lead[-1]).removesuffix(" we have"))
    for ending, instead in _BEFORE_A_CLAUSE.items():
        if isinstance(lead[-1], str) and lead[-1].endswith(ending):
            return (*lead[:-1], lead[-1].removesuffix(ending) + instead)
    return lead


def in_rows(boxes: list[Box]) -> list[Box]:
    """Side by side, as far as they fit."""
    rows: list[list[Box]] = []
    for box in boxes:
        if rows and sum(width(each) + 2 for each in (*rows[-1], box)) <= _SIDE_BY_SIDE:
            rows[-1].append(box)
        else:
            rows.append([box])
    return [joined(each, ";") for each in rows]


class Page:
    def __init__(self) -> None:
        self.blocks: list[Block] = []
        self.count = 0  # of sentences
        self.may_go_on = ""  # "so" if the last sentence can take a consequence; "Then" after a supposition
        self._breaks = False  # whether the next sentence starts a paragraph
        self._is_labelled = False  # nothing follows the last paragraph's label yet
        self._is_joinable = False  # whether more formulas may go under the last display
        self._connective = ""  # of the last sentence
        # Definitions that follow each other share a sentence: the page before that, and those so far.
        self._lets: tuple[list[Block], list[Box], list[Box]] | None = None
        self._lets_break = False

    @property
    def is_blank(self) -> bool:
        return not self.blocks

    def say(self, words: Text) -> None:
        if not words:
            return
        last, words = self.blocks[-1] if self.blocks else None, self._varied(words)
        if isinstance(last, Paragraph) and not self._breaks:
            self.blocks[-1] = Paragraph((*last.text, " ", *words))
        else:
            self.blocks.append(Paragraph(words))
        self.count += 1
        self.may_go_on, self._breaks, self._is_labelled, self._lets = "", False, False, None

    def _varied(self, words: Text) -> Text:
        """The same connective should not come twice running."""
        first, _, rest = words[0].partition(" ") if isinstance(words[0], str) else ("", "", "")
        if first == self._connective and first in _CONNECTIVES:
            first = _CONNECTIVES[_CONNECTIVES.index(first) - 1]
            words = (f"{first} {rest}" if words[0] != self._connective else first, *words[1:])
        self._connective = first
        return words

    def paragraph(self, label: Text, unless_fresh: bool = False) -> None:
        self._breaks = self._breaks or not (unless_fresh and self._is_labelled)
        self.say(label)
        self._is_labelled = isinstance(label[-1], Styled)

    def end_case(self) -> None:
        self.may_go_on, self._breaks = "", True
        self._lets = None

    def keep_paragraph(self) -> None:
        self._breaks = False

    def conclude(self, lead: Text, clause: Text) -> None:
        """A consequence of the last sentence, within it if that is still short."""
        if self.may_go_on == "so":
            self._extend(text(", {} {}.", "so" if self.count % 3 else "and hence", clause))
            self.may_go_on, self._connective = "", "So"
        else:
            self.say(text("{} {}.", lead, clause))
            self.may_go_on = "so"

    def aside(self, words: Text) -> None:
        """In brackets at the end of the last sentence."""
        if (
            self.blocks
            and isinstance(self.blocks[-1], Paragraph)
            and str(self.blocks[-1].text[-1]).endswith(".")
        ):
            self._extend(text(" (see {}).", words))
        else:
            self.say(text("See {}.", words))

    def _extend(self, words: Text) -> None:
        last = self.blocks[-1]
        assert isinstance(last, Paragraph) and isinstance(last.text[-1], str)
        self.blocks[-1] = Paragraph((*last.text[:-1], last.text[-1].removesuffix("."), *words))

    def display(self, lead: Text, rows: list[Box], ref: Ref | None = None, may_join: bool = False) -> None:
        """A label goes to the last row. With `may_join`, the rows may go under a display just above."""
        labels = (*[None] * (len(rows) - 1), ref)
        last = self.blocks[-1] if self.blocks else None
        if may_join and isinstance(last, Formulas) and self._is_joinable and not self._breaks:
            self.blocks[-1] = replace(last, boxes=(*last.boxes, *rows), labels=(*last.labels, *labels))
        else:
            self.say(lead)
            self.blocks.append(Formulas(tuple(rows), labels, "."))
        self._is_joinable, self._lets = True, None

    def let(self, flat: list[Box], stacked: list[Box], opening: str = "Let") -> None:
        """Definitions: as they are set in a line, and as they are displayed."""
        if not flat:
            return
        before, earlier_flat, earlier_stacked = self._lets or ([*self.blocks], [], [])
        breaks = self._breaks if self._lets is None else self._lets_break
        self.blocks, self._breaks = [*before], breaks
        flat, stacked = earlier_flat + flat, earlier_stacked + stacked
        if max(map(width, flat)) > _INLINE or len(flat) > _MOST_INLINE:
            self.display((opening,), in_rows(stacked))
            self._is_joinable = False
        else:
            self.say(text("{} {}.", opening, listed(map(Math, flat))))
        self._lets, self._lets_break = (before, flat, stacked), breaks

    def begin_with(self, words: Text) -> None:
        first = self.blocks[0] if self.blocks else None
        if isinstance(first, Paragraph) and not isinstance(first.text[0], Styled):
            self.blocks[0] = Paragraph((*words, " ", *first.text))
        else:
            self.blocks.insert(0, Paragraph(words))

    def finished(self, if_blank: Text) -> tuple[Block, ...]:
        return tuple(self.blocks) or (Paragraph(if_blank),)
