import numpy as np
import pytest
from scipy.linalg import expm

from bacnet_co2_occupancy.errors import InputError
from bacnet_co2_occupancy.model.gains import Gains, place_poles
from bacnet_co2_occupancy.model.observer import Observer
from bacnet_co2_occupancy.model.parameters import TABLE_I
from bacnet_co2_occupancy.model.plant import Plant
from tests.support import grid

POLES = (-1 / 300, -1 / 300)


def observer_for(poles=POLES):
    return Observer(TABLE_I, place_poles(TABLE_I, *poles))


def gain_pair(poles=POLES):
    gains = place_poles(TABLE_I, *poles)
    return gains.l1_per_s[0], gains.l2_per_s2[0]


def test_the_printed_observer_on_a_grid_converges_to_it():
    def supply(t):
        return 450 + 40 * np.sin(t / 200)

    def source(t):
        return 200.0 * (300 <= t < 2100)

    worst = []
    for steps_per_s in (1, 4, 16):
        solved = grid.solve(grid.Room(), source, supply, 3000, steps_per_s, gain_pair())
        observer, errors = observer_for(), []
        for t in range(3001):
            observer.step(1, solved.profile[t, -1:], np.array([supply(t)]))
            if t % 10 == 0:
                errors.append(
                    (
                        observer.source_ppm_s[0] - solved.source_hat[t],
                        observer.local_ppm[0] - solved.local_hat[t],
                        np.abs(observer.profile_ppm(grid.QUARTERS).T - solved.profile_hat[t]).max(),
                    )
                )
        worst.append(np.abs(errors).max(axis=0))
    print("largest difference in V, X and u at 125, 500 and 2000 cells:", *worst, sep="\n")
    assert np.all(worst[1] < worst[0] / 3)
    assert np.all(worst[2] < worst[1] / 3)
    assert np.all(worst[2] < [0.05, 20, 0.05])


@pytest.mark.parametrize("poles", [POLES, (-1e-2, -2e-3), (-2e-3 + 4e-3j, -2e-3 - 4e-3j)])
@pytest.mark.parametrize("steps_s", [[1], [10], [60], [900], [1800], [0, 1, 433.3, 17, 1800, 0.2]])
def test_a_wrong_start_decays_as_in_continuous_time(poles, steps_s):
    # The room has been filling for 500 s, so the steady state is a wrong start for X and V.
    plant = Plant(TABLE_I, np.array([-500.0]), np.array([[200.0]]), TABLE_I.ue_ppm)
    times_s = np.cumsum([0, *steps_s * int(3600 // sum(steps_s))])
    readings, local = plant.concentration_ppm(times_s), plant.local_ppm(times_s)
    readings[2:-1:3] = np.nan
    observer, errors = observer_for(poles), []
    for row, step_s in enumerate(np.diff(times_s, prepend=0)):
        observer.step(step_s, readings[row], TABLE_I.ue_ppm)
        errors.append([(local[row] - observer.local_ppm)[0], 200 - observer.source_ppm_s[0]])
    assert errors[0][1] > 100
    matrix = grid.Room().error_matrix(*gain_pair(poles))
    read = np.flatnonzero(~np.isnan(readings[:, 0]))
    for row in read[:: 1 + len(read) // 20]:
        expected = expm(matrix * times_s[row]) @ errors[0]
        assert errors[row] == pytest.approx(expected, rel=1e-6, abs=1e-6)


def test_the_norm_of_corollary_1_decays_exponentially():
    knots_s = np.arange(-600.0, 6001, 60)
    supply = 450 + 40 * np.sin(knots_s / 200)[:, None]
    plant = Plant(TABLE_I, knots_s, np.array([[200.0]]), supply)
    times_s, x = knots_s[10:], np.linspace(0, 1, 21)
    profiles = np.stack([plant.concentration_ppm(times_s, position) for position in x], axis=1)
    observer, omega = observer_for((-1 / 300, -1 / 100)), []
    for profile, local, supply_ppm in zip(
        profiles, plant.local_ppm(times_s), supply[10:], strict=True
    ):
        observer.step(60, profile[-1], supply_ppm)
        omega.append(
            np.mean((profile - observer.profile_ppm(x)) ** 2)
            + (local - observer.local_ppm)[0] ** 2
            + (200 - observer.source_ppm_s[0]) ** 2
        )
    assert np.polyfit(times_s[25:], np.log(omega[25:]), 1)[0] == pytest.approx(-2 / 300, rel=0.01)
    assert omega[-1] < 1e-12 * omega[0]


def test_missing_readings_coast_on_the_model():
    plant = Plant(TABLE_I, np.zeros(1), np.array([[200.0]]), TABLE_I.ue_ppm)
    observer = observer_for((-0.05, -0.05))
    for reading in plant.concentration_ppm(np.arange(0.0, 1001, 50)):
        observer.step(50, reading, np.array([np.nan]))
    observer.step(700, np.array([np.nan]), np.array([np.nan]))
    assert observer.local_ppm == pytest.approx(200 / 1e-3 * (1 - np.exp(-1.7)))


def test_unstable_gains_are_refused():
    with pytest.raises(InputError):
        Observer(TABLE_I, Gains(np.zeros(1), np.zeros(1), np.zeros(1)))
