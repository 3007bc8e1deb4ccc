"""The label of a measured number, such as `peak_time(I, 2)[1]`, in words and mathematics."""

import re
from collections.abc import Callable

from symtb.display.boxes import op
from symtb.report.document import Math, Text, text

_WORDS = {
    "infection_free": "{} without infection",
    "steady": "final {}",
    "at": "{} at time {}",
    "peak": "peak{} of {}",
    "peak_time": "time of peak{} of {}",
    "trough": "trough{} of {}",
    "trough_time": "time of trough{} of {}",
    "critical_rate": "critical rate of culling on {}",
    "extinction_rate": "rate of culling on {} that ends the host",
    "r0_floor": "least R0 by culling on {}",
    "least": "least {}",
    "greatest": "greatest {}",
    "decay_rate": "rate of decay",
}
_MEASURE = re.compile(
    r"(?<![\w.])(?:(?P<run>[^\W\d]\w*)\.)?(?P<name>[^\W\d]\w*)"
    r"(?:\((?P<arguments>(?:[^()]|\([^()]*\))*)\))?(?:\[(?P<patches>[^][]*)\])?"
)
_SIGN = re.compile(r"\s*(<=|>=|[-+*/<>])\s*")


def measured(label: str, prose: Callable[[str], Text]) -> Text:
    """Within a formula, each measure stands in square brackets."""
    setting, colon, formula = label.rpartition(": ")
    found: list[Text] = [prose(setting + colon)]
    position = 0
    while match := _next_measure(formula, position):
        words = prose(_in_words(match))
        found += [
            _between(formula[position : match.start()], prose),
            words if match[0] == formula else text("[{}]", words),
        ]
        position = match.end()
    return text("{}", [*found, _between(formula[position:], prose)]) if position else prose(label)


def _next_measure(formula: str, position: int) -> re.Match[str] | None:
    while match := _MEASURE.search(formula, position):
        is_called = match["name"] in _WORDS and (match["arguments"] is not None) == (
            "{}" in _WORDS[match["name"]]
        )
        if is_called or (match["arguments"] is None and (match["run"] or match["patches"])):
            return match
        position = match.end("name")
    return None


def _in_words(match: re.Match[str]) -> str:
    name, arguments = match["name"], match["arguments"] or ""
    first, _, second = (
        (part.strip() for part in arguments.rpartition(",")) if "," in arguments else (arguments, "", "")
    )
    values = [first, second]
    if "cull" in _WORDS.get(name, ""):
        values = [_patches(arguments)]
    elif name.startswith(("peak", "trough")):
        values = [f" {second}".rstrip(), first]
    words = _WORDS[name].format(*values) if name in _WORDS else name
    words += f" on {_patches(match['patches'])}" if match["patches"] else ""
    return words + (f", {match['run'].replace('_', ' ')} run" if match["run"] else "")


def _patches(selection: str) -> str:
    if selection.isdigit():
        return f"patch {selection}"
    return (
        f"{selection} patches"
        if selection in ("all", "even", "odd")
        else f"patches {selection.replace('-', ' to ')}"
    )


def _between(words: str, prose: Callable[[str], Text]) -> Text:
    pieces = _SIGN.split(words)
    signs = ["/" if sign == "/" else (" ", Math(op(sign.replace("*", "×"))), " ") for sign in pieces[1::2]]
    return text("{}", [(prose(piece), sign) for piece, sign in zip(pieces[::2], [*signs, ()], strict=True)])
