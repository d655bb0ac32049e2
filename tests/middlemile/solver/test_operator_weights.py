import numpy as np

from rkodist.middlemile.kernel.moves import N_KINDS, NUDGE
from rkodist.middlemile.solver.operator_weights import move_statistics


def test_stored_statistics_are_kept_unless_they_are_for_another_set_of_moves():
    memory = {"moves": np.ones((32, N_KINDS - 1, 2))}
    assert not move_statistics(memory).any()
    move_statistics(memory)[0, NUDGE] = 1
    assert move_statistics(memory).sum() == 2
