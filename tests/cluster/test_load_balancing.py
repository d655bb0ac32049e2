from rkodist_cluster.load_balancing import assign


def test_islands_stay_with_their_workers_and_only_one_of_two_on_the_same_worker_moves():
    plan = assign(dict.fromkeys(range(3), 0.5), {0: 7, 1: 8, 2: 8}, [7, 8, 9], 3)
    assert plan == {7: [0], 8: [1], 9: [2]}


def test_a_quarter_of_long_work_waits_for_whichever_worker_is_free_first():
    plan = assign(dict.fromkeys(range(8), 1.0), {island: island % 2 for island in range(8)}, [0, 1], 2)
    assert plan == {0: [0, 2, 4], 1: [1, 3, 5]}
    assert assign({6: 1.0, 7: 1.0}, {6: 0, 7: 1}, [0], 2) == {0: [6]}


def test_short_work_goes_out_in_one_call():
    assert assign(dict.fromkeys(range(4), 0.001), dict.fromkeys(range(4)), [0, 1], 2) == {
        0: [0, 2],
        1: [1, 3],
    }
