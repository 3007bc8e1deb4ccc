"""Compartment models, drawn from a seed as a list of flows."""

import random
from dataclasses import dataclass, field
from typing import NamedTuple

import sympy as sp

# The force of infection from a class {I}, less its coefficient.
_INCIDENCE = {
    "mass action": ["{I}"],
    "standard incidence": ["{I}/N"],
    "saturation": ["{I}/(1 + h*{I})", "{I}/(1 + h*{I}**2)", "{I}/(h + N)", "{I}/(1 + h*S)"],
    "reinforcement": ["{I}*(1 + h*{I})"],
    "kink": ["max({I}, 0)", "abs({I})", "min({I}, h)", "piecewise({I}, {I} > 0, 0)"],
    "non-rational": ["{I}*exp(-h*{I})", "(1 - exp(-h*{I}))"],
}
_TREATMENT = {
    "saturation": ["u*{I}/(1 + c*{I})"],
    "kink": ["min(u*{I}, c)", "u*max({I} - c, 0)", "piecewise(u*{I}, {I} < c, u*c)"],
}
_SHARES = ("p", "sigma")  # assumed to be below 1
_RANGES = {"mu": (0.02, 0.5), "Lambda": (0.05, 3), "h": (0.1, 10), "c": (0.05, 20), "u": (0.2, 8)}
_RANGES |= {"K": (0.5, 20), "r": (0.3, 3), "N": (0.5, 5), "beta": (0.2, 8), "beta2": (0.2, 8)}
_RANGES |= dict.fromkeys(_SHARES, (0.05, 0.9))
_MOST_STATES = 4


class Flow(NamedTuple):
    source: str | None
    target: str | None
    rate: str  # in the part of the grammar that is also Python
    infects: bool = False


@dataclass
class Compartments:
    states: list[str]
    infected: list[str]
    flows: list[Flow]
    definitions: dict[str, str]
    features: set[str]
    ceiling: str | None = None  # a quantity that the region keeps non-negative, beside the states
    states_split: bool = False  # whether the model file names its new infections
    groups_losses: bool = False
    values: dict[str, float] = field(default_factory=dict)
    initial: dict[str, float] = field(default_factory=dict)

    @property
    def parameters(self):
        texts = [*(flow.rate for flow in self.flows), *self.definitions.values()]
        names = {name for text in texts for name in compile(text, "", "eval").co_names}
        return sorted(names - {*self.states, *self.definitions, "exp", "min", "max", "abs", "piecewise"})

    def draw_values(self, rng):
        return {name: _between(rng, *_RANGES.get(name, (0.1, 2))) for name in self.parameters}

    def keys(self):
        """The keys of the model file."""
        keys = {"equations": {x: self._equation(x) for x in self.states}, "infected": self.infected}
        keys |= {"definitions": self.definitions, "parameters": self.values, "initial": self.initial}
        keys["assume"] = [f"{share} < 1" for share in _SHARES if share in self.parameters]
        if self.ceiling:
            keys["region"] = [f"{x} >= 0" for x in (*self.states, self.ceiling)]
        if self.states_split:
            gains = {x: [f.rate for f in self.flows if f.infects and f.target == x] for x in self.infected}
            keys["new_infections"] = {x: " + ".join(rates) for x, rates in gains.items() if rates}
        return keys

    def _equation(self, x):
        losses = [flow.rate for flow in self.flows if flow.source == x]
        linear = [rate for rate in losses if rate.removesuffix(f"*{x}").isidentifier()]
        if self.groups_losses and linear[1:]:
            grouped = f"({' + '.join(rate.removesuffix(f'*{x}') for rate in linear)})*{x}"
            losses = [grouped, *(rate for rate in losses if rate not in linear)]
        gains = " + ".join(flow.rate for flow in self.flows if flow.target == x)
        text = " - ".join([gains, *losses]).strip() or "0"
        if "multiplied out" not in self.features:
            return text
        names = {name: sp.Symbol(name) for name in (*self.states, *self.parameters)}
        names |= {name: sp.parse_expr(formula, names) for name, formula in self.definitions.items()}
        return str(sp.expand(sp.parse_expr(text, names)))


def _between(rng, low, high):
    return float(f"{low * (high / low) ** rng.random():.2g}")


def generate(seed):
    rng = random.Random(seed)
    while len((model := _model(rng)).states) > _MOST_STATES - (seed % 3 > 0):
        pass  # two models in three have at most three states, which keeps the run short
    model.values = model.draw_values(rng)
    size = model.values.get("N") or _between(rng, 0.5, 5)
    model.initial = dict.fromkeys(model.states, 0.0) | dict.fromkeys(model.infected, round(size / 50, 4))
    model.initial |= {x: size for x in ("S",) if x in model.states}
    model.initial |= {x: round(size / 5, 3) for x in ("V",) if x in model.states and rng.random() < 0.5}
    return model


def _model(rng):
    features, flows, hosts, others = set(), [], ["S", "I"], []

    def has(feature, chance):
        features.update([feature] if (drawn := rng.random() < chance) else [])
        return drawn

    def pick(table, weights):
        (feature,) = rng.choices(list(table), weights)
        features.add(feature)
        return rng.choice(table[feature])

    (demography,) = rng.choices(
        ["open", "closed", "balanced", "logistic", "ricker", "prey"], [8, 4, 3, 3, 1, 3]
    )
    features.add(
        {"balanced": "closed", "ricker": "non-rational", "prey": "logistic"}.get(demography, demography)
    )
    incidence = pick(_INCIDENCE, [8, 4, 3, 1.5, 2, 1])
    entry, exit_ = "E" if has("latency", 0.3) else "I", rng.choice(["S", "S", "R", "R", None])
    exit_ = exit_ if exit_ or demography not in ("closed", "balanced") else "S"
    hosts += [x for x in (entry, exit_) if x in ("E", "R")]
    forces = [(entry, f"beta*{incidence.format(I='I')}")]
    flows += [Flow("E", "I", "kappa*E")] if entry == "E" else []
    flows.append(Flow("I", exit_, "gamma*I"))
    flows += [Flow("R", "S", "omega*R")] if exit_ == "R" and has("waning", 0.6) else []
    if has("treatment", 0.3):
        flows.append(Flow("I", exit_, pick(_TREATMENT, [1, 1]).format(I="I")))
    if has("strains", 0.3):
        hosts.append("J")
        forces.append(("J", f"beta2*{incidence.format(I='J')}"))
        flows.append(Flow("J", exit_, "gamma2*J"))
        if has("superinfection", 0.3):
            flows.append(Flow("I", "J", "q*I*J"))
        elif has("mutation", 0.3):
            flows.append(Flow("I", "J", "q*I"))
    states_split = rng.random() < 0.15
    if has("shedding", 0.25):
        others.append("W")
        flows += [Flow(None, "W", "xi*I", infects=not states_split), Flow("W", None, "delta*W")]
        forces = [*forces[rng.random() < 0.4 :], (entry, rng.choice(["eta*W", "eta*W/(1 + W)"]))]
        flows += [Flow("W", None, "zeta*W*S")] if has("uptake", 0.3) else []
    flows += [Flow("S", target, f"{force}*S", True) for target, force in forces]
    if has("vaccination", 0.3):
        hosts.append("V")
        flows += [Flow("S", "V", "phi*S"), Flow("V", "S", "theta*V")]
        if has("leaky vaccine", 0.6):
            flows += [Flow("V", target, f"sigma*{force}*V", True) for target, force in forces]
    if has("awareness", 0.1):
        others.append("M")
        flows += [Flow(None, "M", rng.choice(["k*I", "k*(1 - S)**2", "k*I/(1 + I)"])), Flow("M", None, "d*M")]
    flows += _births_and_deaths(demography, hosts, entry, has)
    hosts.sort(key="SVEIJR".index)
    infected = [x for x in (*hosts, *others) if x in "EIJW"]
    model = Compartments(
        [*hosts, *others], infected, flows, {}, features, None, states_split, rng.random() < 0.5
    )
    if demography in ("closed", "balanced") and has("hidden susceptibles", 0.3):
        model.states.remove("S")
        model.definitions["S"] = " - ".join(["N", *hosts[1:]])
        model.ceiling = model.definitions["S"] if rng.random() < 0.6 else None
        model.flows = [flow for flow in flows if {flow.source, flow.target} - {"S", None}]
    elif any("N" in flow.rate for flow in flows):
        model.definitions["N"] = " + ".join(hosts)
    # With S hidden, multiplying out can change which terms are new infections, and so the value of R0.
    if "kink" not in features and "S" in model.states:
        has("multiplied out", 0.15)
    return model


def _births_and_deaths(demography, hosts, entry, has):
    if demography == "closed":
        return []
    if demography == "prey":  # only susceptibles breed, perhaps with an Allee effect; this is prone to cycles
        births = "r*S*(1 - S/K)" + ("*(20*S/K - 1)" if has("Allee effect", 0.25) else "")
        return [Flow(None, "S", births), *(Flow(x, None, f"mu*{x}") for x in hosts[1:])]
    births = {"open": "Lambda", "balanced": "mu*N", "logistic": "r*N", "ricker": "r*N*exp(-N/K)"}[demography]
    flows = [Flow(None, "S", births), *(Flow(x, None, f"mu*{x}") for x in hosts)]
    if demography == "logistic":
        flows += [Flow(x, None, f"N*{x}/K") for x in hosts]
    if demography != "balanced" and has("virulence", 0.4):
        flows.append(Flow("I", None, "alpha*I"))
    if demography != "ricker" and has("vertical transmission", 0.2):
        flows.append(Flow("S", entry, f"p*{'r' if demography == 'logistic' else 'mu'}*I", True))
    return flows
