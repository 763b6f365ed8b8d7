import shapely

from rayscan.upper.web.trails import Trails
from tests.sorties import PLANE, at


def test_a_trail_keeps_its_bends_and_little_else():
    flown = [
        *((0, n) for n in range(200)),
        *((e, 200) for e in range(30)),
        *((e, 200) for e in range(30, 9, -1)),
    ]
    trails = Trails()
    for point in flown:
        trails.extend(1, at(*point))
    trails.lift(1)
    kept = [PLANE.local(mark.position) for mark in trails.marks[:-1]]
    assert len(kept) == 4
    assert shapely.LineString(kept).hausdorff_distance(shapely.LineString(flown)) < 1


def test_no_line_is_made_up_across_a_silence():
    trails = Trails()
    trails.extend(1, at(0, 0))
    trails.extend(1, at(0, 50))
    trails.lift(1)
    trails.lift(1)
    trails.extend(1, at(90, 90))
    assert [mark.position for mark in trails.marks] == [at(0, 0), at(0, 50), None, at(90, 90)]
