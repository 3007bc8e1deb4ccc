"""The explorer's controls and empty panels. The scripts find each by its data-part."""

from collections.abc import Mapping
from html import escape
from typing import Any

_KEYS = "Arrow keys move a cursor; Enter starts an orbit."
_PORTRAIT = f'tabindex="0" role="application" aria-label="Phase portrait. {_KEYS}"'
_SEARCH = "These come from a numerical search in floats. They are unconfirmed, and some may be missing."
_FORCED = "The equations depend on time, so there are no equilibria to analyse."


def unavailable(reason: str) -> str:
    return f'<section id="explorer"><p>There is no explorer for this model: {escape(reason)}</p></section>'


def markup(data: Mapping[str, Any]) -> str:
    states, steady = data["states"], not data["forced"]
    invented = escape(", ".join(data["invented"]))
    # With more than two states, the first infected one is the likeliest choice for the second axis.
    second = next((i for i in reversed(data["infected"]) if i), min(1, len(states) - 1))
    return f"""<section id="explorer" aria-label="Explorer">
<noscript><p>The explorer needs JavaScript. The rest of the page does not.</p></noscript>
<div class="sliders">
{"".join(_slider(i, parameter) for i, parameter in enumerate(data["parameters"]))}</div>
<p class="warning" data-part="warning" role="status"></p>
<p class="note"{_shown(invented)}>The model gives no value for {invented}, so arbitrary ones are used.</p>
<div class="columns">
<figure><figcaption class="heading">Phase portrait</figcaption>
{_chart("portrait", _PORTRAIT)}
<div class="row"{_shown(len(states) > 2)}>{_axis("Across", states, 0)}{_axis("Up", states, second)}</div>
<p class="note screen">Click to start an orbit, or use the arrow keys and Enter.</p>
</figure>
<figure><figcaption class="heading">Time course</figcaption>
{_chart("course", 'role="img" aria-label="Each state against time"')}
</figure>
<figure{_shown(steady)}><figcaption class="heading">Eigenvalues</figcaption>
{_chart("eigenvalues", 'role="img" aria-label="Eigenvalues in the complex plane; the table lists them"')}
</figure>
<div class="setting">
<div{_shown(data["thresholds"])}><p class="heading">Thresholds</p><ul data-part="thresholds"></ul></div>
<div><p class="heading">Initial state</p>
<div class="row">{"".join(_number(state["name"], "start") for state in states)}</div></div>
<div><div class="row">{_number("Run until", "duration")}</div>
<div class="row screen"{_shown(steady)}><label><input type="checkbox" data-part="everything">
Zoom out to infeasible equilibria</label></div>
<div class="row"><button type="button" data-part="clear">Clear orbits</button>
<button type="button" data-part="reset">Reset</button></div></div>
</div>
</div>
<table{_shown(steady)}>
<thead><tr><th>Equilibrium</th><th>Stability</th><th>State</th><th>Eigenvalues</th></tr></thead>
<tbody data-part="equilibria"></tbody>
</table>
<p class="note" data-part="search-note">{_SEARCH if steady else _FORCED}</p>
<p class="note"{_shown(steady)}>A filled mark is stable and an open one unstable. These numbers are
floating-point illustrations, and prove nothing.</p>
<template data-part="swatch"><svg class="swatch" viewBox="-10 -7 20 14" aria-hidden="true"></svg></template>
</section>"""


def _shown(condition: object) -> str:
    return "" if condition else " hidden"


def _slider(index: int, parameter: Mapping[str, Any]) -> str:
    name, meaning = escape(parameter["name"]), escape(parameter["label"])
    title = escape(", ".join(filter(None, (parameter["label"], parameter["unit"]))))
    return (
        f'<div class="parameter" title="{title}"><label for="explorer-{index}"><b>{name}</b> '
        f'<small class="note">{meaning}</small></label>\n'
        f'<input type="number" step="any" data-part="value" aria-label="value of {name}">\n'
        f'<input type="range" step="any" data-part="slider" id="explorer-{index}" name="{name}" '
        f'aria-label="{name}"></div>\n'
    )


def _number(label: str, part: str) -> str:
    return f'<label>{escape(label)} <input type="number" step="any" data-part="{part}"></label>\n'


def _axis(label: str, states: list[Mapping[str, Any]], chosen: int) -> str:
    options = "".join(
        f'<option value="{i}"{" selected" if i == chosen else ""}>{escape(state["name"])}</option>'
        for i, state in enumerate(states)
    )
    return f'<label>{label} <select data-part="axis">{options}</select></label>'


def _chart(part: str, attributes: str) -> str:
    return (
        f'<svg class="chart" viewBox="0 0 380 300" data-part="{part}" {attributes}></svg>\n'
        f'<div class="legend" data-part="{part}-legend"></div><p class="note" data-part="{part}-note"></p>'
    )
