import re

import pytest

from symtb.numeric.simulate import simulate
from symtb.system.read import read_file, read_text


def test_every_file_matches_its_reference_before_and_after_conversion(cases, cli):
    rows = dict(re.findall(r"\| (\w+\.ode) \| (.*) \|", (cases / "README.md").read_text("utf-8")))
    assert set(rows) == {path.name for path in (cases / "xpp").glob("*.ode")} != set()
    for name, expected in rows.items():
        path = cases / "xpp" / name
        converted = cli("convert", path)
        if name.startswith("refuse"):
            assert (converted.status, "a map" in converted.err) == (2, True)
            continue
        for system in (read_file(path), read_text(converted.out)):
            final = [values[-1] for values in simulate(system, 20).values()]
            assert final == pytest.approx([float(x) for x in expected.split(",")], rel=1e-6), name
