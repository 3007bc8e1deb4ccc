"""Patches on a network, in floating point and with sparse matrices.

`terms` differentiates the equations of one patch, once. `assembly` evaluates them on all patches at a time
and joins them along the links. `settling`, `course` and `spectrum` find equilibria, time courses and R0, and
`culling` the critical rate. `Patches` holds these together.
"""

from symtb.numeric.network.culling import CriticalRate
from symtb.numeric.network.patches import Patches, patches

__all__ = ["CriticalRate", "Patches", "patches"]
