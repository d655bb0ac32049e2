"""Color a grid with three colors so that no two neighbors match, with a walk and regions of the problem's own."""

import numpy as np

import rkodist

SIDE, COLORS = 12, 3
CELLS = np.arange(SIDE * SIDE).reshape(SIDE, SIDE)  # the grid wraps around at its edges
NEIGHBORS = np.stack([np.roll(CELLS, step, axis).ravel() for axis in (0, 1) for step in (1, -1)], axis=1)


class GridColoring:
    n_keys = SIDE * SIDE
    temperatures = 0.5, 0.1  # in clashes
    max_regions = 2

    def cost(self, keys):
        colors = (keys * COLORS).astype(int)
        return (colors[:, NEIGHBORS] == colors[:, :, None]).sum(axis=(1, 2)) / 2

    def walk(self, keys, moves, temperature, rng, free, memory):
        """A move changes one cell, so its effect follows from four neighbors and not from the whole grid."""
        colors, neighbors = (keys * COLORS).astype(int).tolist(), NEIGHBORS.tolist()
        cost = best_cost = self.cost(keys[None])[0]
        best = colors.copy()
        cells = rng.choice(np.arange(self.n_keys) if free is None else np.flatnonzero(free), moves).tolist()
        steps, limits = rng.integers(1, COLORS, moves).tolist(), rng.exponential(temperature, moves).tolist()
        for cell, step, limit in zip(cells, steps, limits, strict=True):
            color, around = (colors[cell] + step) % COLORS, [colors[other] for other in neighbors[cell]]
            change = around.count(color) - around.count(colors[cell])
            if change <= limit:
                colors[cell], cost = color, cost + change
                if cost < best_cost:
                    best, best_cost = colors.copy(), cost
        return self.encode(colors), cost, self.encode(best), best_cost, moves

    def regions(self, count, rng):
        """Bands of rows, which touch only along their borders."""
        rows = (np.arange(self.n_keys) // SIDE + rng.integers(SIDE)) % SIDE
        return rows * count // SIDE

    def encode(self, colors):
        return (np.array(colors) + 0.5) / COLORS


result = rkodist.minimize(GridColoring(), engines="sa", islands=2, max_evaluations=600_000, target=0)
print(f"{result.cost:.0f} clashes:\n", (result.keys * COLORS).astype(int).reshape(SIDE, SIDE))
