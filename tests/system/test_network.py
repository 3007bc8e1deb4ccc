import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

from symtb.catalog import find
from symtb.errors import InputError
from symtb.numeric.network import patches
from symtb.system.network import KEYS, read_network
from symtb.system.network_patches import Roster

FULFORD = find("fulford")


@pytest.mark.parametrize(
    ("selection", "expected"),
    [
        (2, [1]),
        ("c", [2]),
        ("2-4", [1, 2, 3]),
        ([5, "1, b"], [0, 1, 4]),
        ("odd", [0, 2, 4]),
        ("even", [1, 3]),
        ("all but a, 3-4", [1, 4]),
    ],
)
def test_selections(selection, expected):
    assert Roster(tuple("abcde")).select(selection, "") == expected


@pytest.mark.parametrize(
    ("layout", "count", "pairs"),
    [
        ("chain", 3, {(0, 1), (1, 2)}),
        ("loop", 3, {(0, 1), (1, 2), (0, 2)}),
        ("loop", 2, {(0, 1)}),
        ("spider", 4, {(0, 1), (0, 2), (0, 3)}),
        ("loop", 1, set()),
    ],
)
def test_layouts_link_both_ways(layout, count, pairs):
    links = read_network(FULFORD, {"layout": layout, "count": count}).links
    assert sorted(links) == sorted(pairs | {(b, a) for a, b in pairs})


def test_values_are_exact_and_fall_back_on_the_model():
    network = read_network(FULFORD, {"count": 3, "values": {"K": {2: 0.1}}})
    assert network.values[sp.Symbol("K")] == (10, sp.Rational(1, 10), 10)


def test_options_lie_over_the_scenario():
    network = read_network(FULFORD, {"scenario": "uneven_spider", "values": {"s": 0.5}})
    assert (network.layout, network.area[0], list(map(str, network.values))) == ("spider", 1000, ["K", "s"])
    assert read_network(FULFORD, {"edges": [["hill", "dale"]]}).names == ("hill", "dale")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"layuot": "loop"}, "Did you mean layout"),
        ({"layout": "lop"}, "Did you mean loop"),
        ({"scenario": "spidr"}, "Did you mean spider"),
        ({"layout": "loop", "edges": [[1, 2]]}, "not both"),
        ({"count": 0}, "whole number"),
        ({"count": 2.5}, "whole number"),
        ({"count": 10**9}, "whole number"),
        ({"count": 2, "edges": [[1, 3]]}, 'no patch "3"'),
        ({"edges": [[0, 1]]}, "numbered 1 to"),
        ({"edges": [[1, 2], [2, 2]]}, "to itself"),
        ({"edges": [[1, 2], [2, 1]]}, "given twice"),
        ({"edges": [[1, 2, 0]]}, "positive weight"),
        ({"count": 2, "edges": [1, 2]}, r"not \[from, to\]"),
        ({"names": ["a", "a"]}, "same name"),
        ({"names": ["a", "all"]}, "cannot name"),
        ({"area": [1, 2, 3]}, "3 values for 2 patches"),
        ({"area": [1, 0]}, "positive"),
        ({"cull": -1}, "negative"),
        ({"cull": {"2-1": 1}}, "backwards"),
        ({"values": {"k": 3}}, "Did you mean K"),
        ({"values": {"K": [10, "many"]}}, "not a number"),
        ({"values": {"K": [10, -1]}}, "on patch 2, K = -1"),
        ({"values": {"z": [0.5, 1.5]}}, "on patch 2, the assumption z <= 1"),
        ({"movement": {}}, "what leaves"),
        ({"movement": {"K": "a"}}, "not a state"),
        ({"movement": {"NA": "q*NA"}}, "uses q"),
        ({"survival": 2}, "from 0 to 1"),
        ({"hosts": "NA"}, "list of states"),
    ],
)
def test_bad_tables_are_named(options, message):
    with pytest.raises(InputError, match=message) as error:
        patches(FULFORD, **options)
    assert "fulford.toml" in error.value.place


WORDS = st.sampled_from(["K", "NA", "loop", "all", "1-2", "a", "", "2"])
DATA = st.recursive(
    st.integers(-1, 4) | st.booleans() | st.floats() | WORDS,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(WORDS, inner, max_size=2),
    max_leaves=6,
)


@settings(max_examples=400)
@given(st.dictionaries(st.sampled_from([*KEYS, "scenario"]), DATA, max_size=2))
def test_any_table_gives_a_network_or_an_input_error(options):
    try:
        network = patches(FULFORD, **options)
    except InputError:
        return
    assert all(a != b and max(a, b) < len(network.names) for a, b in network.links)
