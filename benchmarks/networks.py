"""R0 of Fulford's model on 100, 1,000 and 10,000 patches, beside a small network with the same answer."""

import time
from typing import Any

import numpy as np

from symtb.catalog import find
from symtb.numeric.network import patches

COUNTS = (100, 1000, 10_000)
REPEATS = 3
MOST_SECONDS = 5  # for 1,000 patches
MOST_GROWTH = 20  # from 1,000 to 10,000 patches; linear is 10


def small_twin(layout: str, count: int) -> dict[str, Any]:
    """A loop acts as one patch, a spider's legs as one large patch, and a chain's R0 is set by its ends."""
    twins = {"loop": {"count": 1}, "spider": {"count": 2, "area": [1, count - 1]}, "chain": {"count": 25}}
    return twins[layout]


def rows() -> list[dict[str, Any]]:
    system = find("fulford")
    table = []
    for layout in ("chain", "loop", "spider"):
        seconds = []
        for count in COUNTS:
            expected = patches(system, **small_twin(layout, count)).r0  # also derives F and V, once
            times = []
            for _ in range(REPEATS):
                start = time.process_time()
                found = patches(system, layout=layout, count=count).r0
                times.append(time.process_time() - start)
                np.testing.assert_allclose(found, expected, rtol=1e-7)
            seconds.append(min(times))
        growth = seconds[2] / seconds[1]
        table.append(
            {
                "work": f"R0 of a {layout} of 100, 1,000 and 10,000 patches",
                "beside": "itself at a tenth of the size",
                "target": f"1,000 in under {MOST_SECONDS} s; 10,000 in at most {MOST_GROWTH} times that",
                "measured": f"{', '.join(f'{s:.2f} s' for s in seconds)}; {growth:.1f} times",
                "met": seconds[1] < MOST_SECONDS and growth <= MOST_GROWTH,
            }
        )
    return table


if __name__ == "__main__":
    for row in rows():
        print(" | ".join(map(str, row.values())))
