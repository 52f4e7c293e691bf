"""The observer's design (Corollary 1): kernels, observability and pole placement."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from bacnet_co2_occupancy.errors import InputError
from bacnet_co2_occupancy.model.exponentials import phi1, phi2
from bacnet_co2_occupancy.model.parameters import Array, Mask, Parameters

# Far below any room (Table I gives 7e-6), and far above where dividing by it overflows.
_SMALLEST_DETERMINANT = 1e-30


@dataclass(frozen=True, eq=False)
class Gains:
    """The output injection of each zone."""

    l1_per_s: Array
    l2_per_s2: Array
    at_return_per_s: Array
    """p(1) = C·L. It is kept because summing it from L cancels badly when aT is large."""


def kernels(parameters: Parameters, x: float | Array = 1.0) -> tuple[Array, Array]:
    """γ₁(x), unitless, and γ₂(x) in s. A column of positions gives shape (positions, zones)."""
    travel_s = x * parameters.transit_s
    decay = parameters.a_per_s * travel_s
    scale = parameters.bx_per_s * travel_s
    return scale * phi1(decay), -scale * travel_s * phi2(decay)


def injection(parameters: Parameters, gains: Gains, x: float | Array) -> Array:
    """p(x) = L₁γ₁(x) + L₂γ₂(x), in 1/s."""
    gamma1, gamma2 = kernels(parameters, x)
    return gains.l1_per_s * gamma1 + gains.l2_per_s2 * gamma2


def observability_determinant(parameters: Parameters) -> Array:
    """det O = γ₁(1)·(γ₁(1) + aγ₂(1)), whose second factor is exactly b_X·T."""
    return kernels(parameters)[0] * parameters.coupling


def is_observable(parameters: Parameters) -> Mask:
    """Whether X and V show at the return."""
    return observability_determinant(parameters) > _SMALLEST_DETERMINANT


def characteristic(parameters: Parameters, gains: Gains) -> tuple[Array, Array]:
    """α and β in det(sI − A + LC) = s² + αs + β."""
    return parameters.a_per_s + gains.at_return_per_s, parameters.coupling * gains.l2_per_s2


def is_hurwitz(parameters: Parameters, gains: Gains) -> Mask:
    """Whether both eigenvalues of A − LC lie in the left half plane."""
    alpha, beta = characteristic(parameters, gains)
    return (alpha > 0) & (beta > 0)


def place_poles(parameters: Parameters, first_per_s: ArrayLike, second_per_s: ArrayLike) -> Gains:
    """The gains that give A − LC these eigenvalues: both real, or a conjugate pair."""
    if not is_observable(parameters).all():
        raise InputError(
            "bx_per_s is too small for people to show at the return: the paper's room has 2e-5"
        )
    total, product = np.add(first_per_s, second_per_s), np.multiply(first_per_s, second_per_s)
    if np.any(total.imag != 0):
        raise InputError("the observer's poles must be real, or a conjugate pair")
    if np.any(np.abs(product.imag) > 1e-12 * np.abs(product)):
        raise InputError("the observer's complex poles must have the same real part")
    gamma1, gamma2 = kernels(parameters)
    at_return = -total.real - parameters.a_per_s
    l2 = product.real / parameters.coupling
    gains = Gains((at_return - gamma2 * l2) / gamma1, l2, at_return)
    if not is_hurwitz(parameters, gains).all():
        raise InputError("the observer would not converge: give poles with negative real parts")
    return gains
