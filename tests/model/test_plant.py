import numpy as np
import pytest

from bacnet_co2_occupancy.model.parameters import TABLE_I, TABLE_II, Parameters
from bacnet_co2_occupancy.model.plant import Plant
from tests.support import grid


@pytest.mark.parametrize(("table", "expected_ppm"), [(TABLE_I, 450 + 250), (TABLE_II, 370 + 200)])
def test_steady_rise_of_each_table(table, expected_ppm):
    plant = Plant(table, np.zeros(1), np.array([[100.0]]), table.ue_ppm)
    assert plant.concentration_ppm(np.array([1e5])).item() == pytest.approx(expected_ppm)


def test_each_zone_matches_the_grid():
    rooms = [grid.Room(), grid.Room(a=3e-4, b=-2e-2, bx=5e-5, ue=370)]
    times_s = np.array([0.0, 300, 700, 1500])
    source, supply = np.array([0.0, 200, 50, 0]), np.array([450.0, 400, 520, 430])
    parameters = Parameters.of(*np.transpose([(r.a, r.b, r.bx, r.ue) for r in rooms]))
    plant = Plant(parameters, times_s, source[:, None], supply[:, None])
    at_s = np.arange(2001.0)
    for zone, room in enumerate(rooms):
        solved = grid.solve(
            room,
            lambda t: source[np.searchsorted(times_s, t, side="right") - 1],
            lambda t: np.interp(t, times_s, supply),
            2000,
        )
        assert plant.local_ppm(at_s)[:, zone] == pytest.approx(solved.local, rel=1e-3)
        for column, x in enumerate(grid.QUARTERS):
            exact = plant.concentration_ppm(at_s, x)[:, zone]
            assert exact == pytest.approx(solved.profile[:, column], abs=0.1)
