"""Builds the arrays that the kernels need where transit times vary."""

import numpy as np

from rkodist.middlemile.kernel import layout
from rkodist.middlemile.kernel.layout import BUFFER_QUANTILES, NO_TRUCK, SCRATCH, Delays
from rkodist.middlemile.model.clock import DAY
from rkodist.middlemile.model.coverage import TARGET_DAYS
from rkodist.middlemile.model.network import Network
from rkodist.middlemile.model.transit_times import TransitTimes

# At a service level, moves aim for connections whose chance lies these shares of the way from the level to 1.
BUFFERS_ABOVE_LEVEL = np.linspace(0, 0.9, len(BUFFER_QUANTILES))


def build_delays(network: Network, suffixes: np.ndarray, value: np.ndarray) -> Delays | None:
    """Return the arrays for varying transit times, or None without any. `value` is by level, as in `Journeys`."""
    times = network.transit_times
    if times is None:
        return None
    index = np.arange(len(suffixes))
    is_continued = suffixes["end"] > index + 1
    row = np.where(is_continued, is_continued.cumsum(), SCRATCH).astype(np.uint32)
    deadlines = np.zeros(is_continued.sum() + 1, layout.DEADLINES)
    deadlines["time"] = NO_TRUCK
    # At a station, the deadline is the cutoff for certain.
    stations = suffixes["onward"] == index
    deadlines["chance"][row[stations], 0] = 1
    deadlines["time"][row[stations], 0] = suffixes["time"][stations] - layout.HORIZON
    by_day = value[np.maximum(np.arange(len(value))[:, None] - DAY * np.arange(TARGET_DAYS), 0)]
    return Delays(_transit(network, times), times.cumulative[0], row, deadlines, deadlines.copy(), by_day)


def _transit(network: Network, times: TransitTimes) -> np.ndarray:
    """Return for each leg its place in the cumulative distributions, and the buffers that moves leave for delays."""
    legs = np.zeros(network.n_legs, layout.TRANSIT)
    first = times.cumulative[1]
    legs["first"] = first
    legs["last"] = first + 1 + times.longest - times.shortest
    legs["zero"] = first + 1 - times.shortest
    # At a service level, a connection that is less likely than the level is of no use to any promise.
    least = network.service_level or 0.0
    chances = least + (1 - least) * np.array(BUFFER_QUANTILES if not least else BUFFERS_ABOVE_LEVEL)
    quantiles = np.column_stack([times.quantile(chance) for chance in chances])
    legs["buffers"] = (quantiles - network.legs.transit[:, None]).clip(-DAY // 2, DAY // 2)
    return legs
