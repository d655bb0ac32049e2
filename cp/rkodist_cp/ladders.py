"""How late each path can start, as conditions on the free trucks."""

from rkodist.middlemile.model.clock import DAY
from rkodist_cp.task import WORTHLESS
from rkodist_cp.variables import ALWAYS, NEVER, Condition, Variables

# Times, latest first, each with the condition under which packages that start then or later still
# make the cutoff of day 0. Each condition implies the next.
Ladder = list[tuple[int, Condition]]
# Longer ones are cut into links, or the model would grow with the square of a leg's slots.
LONGEST_CLAUSE = 16


class Ladders:
    """Built backwards from the station. Paths that end alike share that work and its gates."""

    def __init__(self, variables: Variables) -> None:
        self._variables, self._network = variables, variables.task.network
        self._slots = variables.slot.tolist()
        self._required = set(variables.legs[variables.required].tolist())
        self._known: dict[tuple[int, ...], Ladder] = {}

    def of_path(self, path: int) -> Ladder:
        # An order cannot leave after the day of its delivery.
        return self._of_route(tuple(self._network.paths.route(path).tolist()), DAY - 1)

    def _of_route(self, route: tuple[int, ...], latest: int) -> Ladder:
        key = (latest, *route)
        if key not in self._known:
            leg, network = route[0], self._network
            if len(route) > 1:
                onward = self._of_route(route[1:], DAY)
            else:
                onward = [(int(network.nodes.cutoff[network.legs.destination[leg]]), ALWAYS)]
            delay = int(network.leg_delay[leg])
            deadlines = [(min(time - delay, latest), condition) for time, condition in onward]
            cross = self._over_free_leg if leg in self._variables.of_leg else self._over_fixed_leg
            self._known[key] = cross(leg, deadlines) if deadlines else []
        return self._known[key]

    def _over_fixed_leg(self, leg: int, deadlines: Ladder) -> Ladder:
        wait = self._variables.standing.waits[leg]
        if wait[0] >= DAY:  # no truck at all
            return []
        # Of the deadlines that one truck meets, the last has the weakest condition.
        rungs = {time - wait.item(time % DAY): condition for time, condition in deadlines}
        return [(time, condition) for time, condition in rungs.items() if time > WORTHLESS]

    def _over_free_leg(self, leg: int, deadlines: Ladder) -> Ladder:
        trucks = self._variables.of_leg[leg]
        whole_leg = ((1 << len(trucks)) - 1) << trucks.start
        # A day before the last deadline, every truck has had its turn.
        first, last = max(deadlines[-1][0] - DAY, WORTHLESS) + 1, deadlines[0][0]
        ladder: Ladder = []
        # Since the deadline last changed: the trucks seen, and that one of them or a later rung works.
        reached, window, either = 0, NEVER, NEVER
        for day in range(last // DAY, first // DAY - 1, -1):
            for truck in reversed(trucks):
                time = day * DAY + self._slots[truck]
                if not first <= time <= last:
                    continue
                while reached + 1 < len(deadlines) and deadlines[reached + 1][0] >= time:
                    reached, window = reached + 1, NEVER
                    either = ladder[-1][1] if ladder else NEVER
                if either.bit_count() >= LONGEST_CLAUSE:
                    either = self._variables.gate(either)
                window, either = window | 1 << truck, either | 1 << truck
                onward = deadlines[reached][1]
                if window == whole_leg and leg in self._required:
                    condition = onward
                elif onward == ALWAYS:
                    condition = either
                else:
                    condition = self._variables.gate(onward, either)
                ladder.append((time, condition))
        return ladder
