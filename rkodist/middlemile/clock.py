"""The day as 96 slots of 15 minutes."""

import numpy as np

SLOT_MINUTES = 15
DAY = 96
HOUR = 4


def clock_time(slot: int | np.integer) -> str:
    """``HH:MM`` for a slot of any day."""
    return "{:02d}:{:02d}".format(*divmod(slot % DAY * SLOT_MINUTES, 60))
