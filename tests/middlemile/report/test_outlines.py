import re

import numpy as np
import pytest

from rkodist.middlemile.report.outlines import HEIGHT, WIDTH, map_of


def lines(path):
    for line in path.split("M")[1:]:
        yield np.array(re.findall(r"-?\d+", line), int).reshape(-1, 2).cumsum(axis=0)


def is_inside(path, point):
    """Whether a ray to the right crosses the outline an odd number of times."""
    crossings = 0
    for ring in lines(path):
        (x, y), (next_x, next_y) = (ring - point).T, (np.roll(ring, -1, axis=0) - point).T
        crossings += (((y > 0) != (next_y > 0)) & ((x * next_y > next_x * y) == (next_y > y))).sum()
    return crossings % 2 == 1


@pytest.mark.parametrize(
    ("on_land", "at_sea"),
    [
        pytest.param([(-3.7, 40.4), (21.0, 52.2), (9.1, 42.2)], [(3.0, 55.0), (-5.0, 45.5)], id="Europe"),
        pytest.param([(77.2, 28.6), (80.7, 7.3)], [(88.0, 15.0)], id="India and Sri Lanka"),
        pytest.param([(175.3, -37.8), (178.0, -17.8), (-172.4, -13.6)], [(179.0, -28.0)], id="date line"),
        pytest.param(
            [(-105.0, 39.7), (-47.9, -15.8), (134.0, -24.0), (37.6, 55.8)], [(51.0, 42.0)], id="world"
        ),
        pytest.param([(-100.0, 40.0)], [], id="one node, far from any coast"),
    ],
)
def test_places_lie_on_the_map_and_on_the_right_side_of_the_coast(on_land, at_sea):
    drawn = map_of(*np.array(on_land + at_sea).T)
    assert ((drawn.points > 0) & (drawn.points < (WIDTH, HEIGHT))).all()
    expected = [True] * len(on_land) + [False] * len(at_sea)
    assert [is_inside(drawn.land, point) for point in drawn.points] == expected


def test_east_is_right_and_north_is_up_across_the_date_line():
    fiji, samoa, unknown = map_of(np.array([178.0, -172.4, 5.0]), np.array([-17.8, -13.6, np.nan])).points
    assert samoa[0] > fiji[0] and samoa[1] < fiji[1] and np.isnan(unknown).all()


def test_a_border_runs_between_strasbourg_and_offenburg():
    drawn = map_of(np.array([7.6, 8.1]), np.array([48.55, 48.5]))
    (west, _), (east, _) = drawn.points
    points = np.concatenate(list(lines(drawn.borders)))
    on_the_map = points[(points[:, 1] > 0) & (points[:, 1] < HEIGHT) & (points[:, 0] > 0)]
    assert ((on_the_map[:, 0] > west) & (on_the_map[:, 0] < east)).any()


def test_only_what_the_map_shows_is_embedded():
    spain = map_of(np.array([-8.0, 2.0]), np.array([37.0, 43.0]))
    world = map_of(np.array([-120.0, 0.0, 119.0]), np.array([60.0, 0.0, -40.0]))
    assert len(spain.land + spain.borders) < len(world.land + world.borders) / 20
