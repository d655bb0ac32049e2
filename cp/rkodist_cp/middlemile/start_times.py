"""An order encoding of each path's latest start time, as conditions on the free trucks.

For each path and time, it gives the condition under which packages can start then or later and make the cutoff.
"""

from rkodist.middlemile.model.clock import DAY
from rkodist_cp.middlemile.task import TOO_EARLY
from rkodist_cp.middlemile.variables import ALWAYS, NEVER, Condition, Variables

# Times, latest first, each with the condition under which packages that start then or later still
# make the cutoff of day 0. Each condition implies the next.
Thresholds = list[tuple[int, Condition]]
# Longer clauses are split with gates, or the model would grow with the square of a leg's slots.
LONGEST_CLAUSE = 16


class StartTimeEncoder:
    """Encodes paths backward from the station. Paths with a common suffix share its thresholds and gates."""

    def __init__(self, variables: Variables) -> None:
        self._variables = variables
        self._network = variables.task.timing
        self._slots = variables.slot.tolist()
        self._required = set(variables.legs[variables.required].tolist())
        self._known: dict[tuple[int, ...], Thresholds] = {}

    def of_path(self, path: int) -> Thresholds:
        """Return the thresholds of a path's start time."""
        # An order cannot leave after the day of its delivery.
        return self._of_route(tuple(self._network.paths.route(path).tolist()), DAY - 1)

    def _of_route(self, route: tuple[int, ...], latest: int) -> Thresholds:
        key = (latest, *route)
        if key not in self._known:
            leg = route[0]
            network = self._network
            if len(route) > 1:
                onward = self._of_route(route[1:], DAY)
                delay = int(network.leg_delay[leg])
            else:
                onward = [(int(network.nodes.cutoff[network.legs.destination[leg]]), ALWAYS)]
                delay = onward[0][0] - int(network.cutoff_departure[leg])
            # `latest` and TOO_EARLY are on the station's clock, and all other times on that of the leg's origin.
            shift = int(network.clock_shift(network.legs.origin[leg], network.legs.destination[route[-1]]))
            deadlines = [(min(time - delay, latest - shift), condition) for time, condition in onward]
            cross = self._over_free_leg if leg in self._variables.of_leg else self._over_fixed_leg
            self._known[key] = cross(leg, deadlines, TOO_EARLY - shift) if deadlines else []
        return self._known[key]

    def _over_fixed_leg(self, leg: int, deadlines: Thresholds, too_early: int) -> Thresholds:
        """Return the thresholds at a fixed leg's origin, given the `deadlines` by which its truck has to leave."""
        wait = self._variables.incumbent.timetable.wait[leg]
        if wait[0] >= DAY:  # no truck at all
            return []
        # Of the deadlines that one truck meets, the last has the weakest condition.
        by_departure = {time - wait.item(time % DAY): condition for time, condition in deadlines}
        return [(time, condition) for time, condition in by_departure.items() if time > too_early]

    def _over_free_leg(self, leg: int, deadlines: Thresholds, too_early: int) -> Thresholds:
        """Return the thresholds at a free leg's origin, given the `deadlines` by which a truck has to leave."""
        trucks = self._variables.of_leg[leg]
        whole_leg = ((1 << len(trucks)) - 1) << trucks.start
        # Every truck departs once within a day of the earliest deadline, so earlier times add nothing.
        first = max(deadlines[-1][0] - DAY, too_early) + 1
        last = deadlines[0][0]
        thresholds: Thresholds = []
        # `window` holds the trucks seen since the deadline last changed.
        # `either` is true if one of them runs, or if a later threshold holds.
        reached = 0
        window = NEVER
        either = NEVER
        for day in range(last // DAY, first // DAY - 1, -1):
            for truck in reversed(trucks):
                time = day * DAY + self._slots[truck]
                if not first <= time <= last:
                    continue
                while reached + 1 < len(deadlines) and deadlines[reached + 1][0] >= time:
                    reached = reached + 1
                    window = NEVER
                    either = thresholds[-1][1] if thresholds else NEVER
                if either.bit_count() >= LONGEST_CLAUSE:
                    either = self._variables.gate(either)
                window = window | 1 << truck
                either = either | 1 << truck
                onward = deadlines[reached][1]
                if window == whole_leg and leg in self._required:
                    condition = onward
                elif onward == ALWAYS:
                    condition = either
                else:
                    condition = self._variables.gate(onward, either)
                thresholds.append((time, condition))
        return thresholds
