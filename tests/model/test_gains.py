from decimal import Decimal, localcontext

import numpy as np
import pytest

from bacnet_co2_occupancy.errors import InputError
from bacnet_co2_occupancy.model import gains
from bacnet_co2_occupancy.model.parameters import TABLE_I, TABLE_II, Parameters
from tests.support.grid import Room


def test_kernels_in_the_tables_own_units():
    table = Parameters.of(0.1, -0.8, 0.2, 450)
    assert np.ravel(gains.kernels(table)) == pytest.approx([0.266297, -0.162969], abs=1e-6)
    assert gains.observability_determinant(table) == pytest.approx(0.066574, abs=1e-6)


@pytest.mark.parametrize("a", [1e-15, 1e-9, 1e-6, 3.9e-5, 4.1e-5, 1e-3, 0.1])
def test_kernels_match_the_printed_ones_in_sixty_digits(a):
    with localcontext(prec=60):
        rate, b, bx = Decimal(a), Decimal("-8e-3"), Decimal("2e-5")
        growth = (-rate / b).exp()
        printed = [bx / rate * (growth - 1), -bx / (b * rate) + bx / rate**2 * (1 - growth)]
    found = np.ravel(gains.kernels(Parameters.of(a, -8e-3, 2e-5, 450)))
    assert found == pytest.approx([float(value) for value in printed], rel=1e-12)


def test_kernels_with_no_air_change():
    found = np.ravel(gains.kernels(Parameters.of(0, -8e-3, 2e-5, 450)))
    assert found == pytest.approx([2e-5 * 125, -2e-5 * 125**2 / 2])


@pytest.mark.parametrize("poles", [(-1e-2, -2e-3), (-3e-3, -3e-3), (-2e-3 + 4e-3j, -2e-3 - 4e-3j)])
def test_poles_land_where_they_are_placed(poles):
    placed = gains.place_poles(TABLE_II, *poles)
    matrix = Room(bx=1.6e-5, ue=370).error_matrix(placed.l1_per_s[0], placed.l2_per_s2[0])
    assert np.poly(matrix) == pytest.approx(np.poly(poles), rel=1e-9)
    assert gains.injection(TABLE_II, placed, 1.0) == pytest.approx(placed.at_return_per_s)


def test_hurwitz_check_agrees_with_the_eigenvalues():
    l1, l2 = np.random.default_rng(1).normal(0, [[1], [1e-2]], (2, 200))
    gamma1, gamma2 = Room().kernels(1.0)
    stable = [
        np.linalg.eigvals(Room().error_matrix(*pair)).real.max() < 0
        for pair in zip(l1, l2, strict=True)
    ]
    assert 0 < sum(stable) < 200
    assert list(gains.is_hurwitz(TABLE_I, gains.Gains(l1, l2, l1 * gamma1 + l2 * gamma2))) == stable


@pytest.mark.parametrize("poles", [(1e-3, -1e-2), (0, -1e-2), (-1 + 1j, -1), (-1 + 1j, -2 - 1j)])
def test_unusable_poles_are_refused(poles):
    with pytest.raises(InputError):
        gains.place_poles(TABLE_I, *poles)


def test_a_room_without_a_source_term_is_unobservable():
    rooms = Parameters.of(1e-3, -8e-3, [2e-5, 0], 450)
    assert list(gains.is_observable(rooms)) == [True, False]
    with pytest.raises(InputError, match="bx_per_s"):
        gains.place_poles(rooms, -1e-2, -1e-2)


@pytest.mark.parametrize(
    ("key", "value"), [("a_per_s", -1), ("b_per_s", 8e-3), ("bx_per_s", np.inf), ("ue_ppm", np.nan)]
)
def test_impossible_parameters_are_named(key, value):
    with pytest.raises(InputError, match=key):
        Parameters.of(**vars(TABLE_I) | {key: value})
