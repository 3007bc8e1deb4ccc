"""The time that `symtb verify` takes for all the publications, as a new process."""

import json
import subprocess
import sys
import time
from typing import Any


def rows() -> list[dict[str, Any]]:
    start = time.perf_counter()
    done = subprocess.run(
        [sys.executable, "-m", "symtb", "verify", "--json"], capture_output=True, check=True
    )
    seconds = time.perf_counter() - start
    count = len(json.loads(done.stdout)["claims"])
    return [
        {
            "work": f"`symtb verify`, {count} claims",
            "beside": "",
            "target": "under 120 s on two cores",
            "measured": f"{seconds:.0f} s",
            "met": seconds < 120,
        }
    ]
