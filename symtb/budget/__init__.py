"""Time limits for work done in this process."""

from symtb.budget.limit import STEP_SECONDS, checkpoint, is_limited, time_limit

__all__ = ["STEP_SECONDS", "checkpoint", "is_limited", "time_limit"]
