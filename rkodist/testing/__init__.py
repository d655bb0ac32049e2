"""Contract tests for parts of your own: `check_engine` and `check_walk`."""

from rkodist.testing.engines import check_engine
from rkodist.testing.walks import check_walk

__all__ = ["check_engine", "check_walk"]
