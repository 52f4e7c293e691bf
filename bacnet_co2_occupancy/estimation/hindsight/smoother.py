"""The three filters of `adaptive.filter`, retraced from the future.

Within a filter, a step back is Rauch, Tung and Striebel's. Between them it is expectation
correction (Barber, JMLR 7, 2006): each filter's smoothed state is handed back to those that were
mixed into it, by how well each of them foresaw that state. So an arrival moves back from when the
CO2 had proved it to when the CO2 began to rise.
"""

from typing import TypeAlias

from ..adaptive.belief import Belief, Transition, merged, with_people
from ..adaptive.filter import Ahead, State
from ..lanes import Lane, Ops, size

_Row: TypeAlias = tuple[Lane, Lane, Lane]

# Added to variances before they are inverted, as the empty room's count has none.
_LEAST_VARIANCE = 1e-6
_LEAST = 1e-12
# In the filter's variances: how far later readings can move the CO2 that it had found.
_TETHER, _LEAST_PPM2 = 100.0, 25.0


def step_back(xp: Ops, before: State, ahead: Ahead, after: State) -> State:
    """`before` given all readings, from the step `ahead` of it and what that led to in truth."""
    moves, mixed, predicted, f = ahead.moves, ahead.mixed, ahead.predicted, ahead.transition
    empty = _rewound(mixed.empty, f, predicted.empty, after.empty)
    steady = _rewound(mixed.steady, f, predicted.steady, after.steady)
    changing = _rewound(mixed.changing, f, predicted.changing, after.changing)

    def share(prior: Lane, fit: Lane, own_fit: Lane) -> Lane:
        return prior * fit / (prior * fit + (1 - prior) * own_fit)

    left = share(moves.left, _fit(xp, moves.gone, empty), _fit(xp, before.empty, empty))
    settled = share(
        moves.settled, _fit(xp, before.changing, steady), _fit(xp, before.steady, steady)
    )
    from_steady = moves.stirred * _fit(xp, before.steady, changing)
    from_occupied = from_steady + (1 - moves.stirred) * _fit(xp, before.changing, changing)
    arrived = share(moves.arrived, _fit(xp, moves.come, changing), from_occupied)
    stirred = from_steady / from_occupied

    # The chance of each way from a filter before the step to one after it.
    is_empty, is_changing = 1 - after.chance, after.chance * after.unsettled
    is_steady, stayed = after.chance - is_changing, is_changing * (1 - arrived)
    leaving = _with_air_of(before.occupied, empty)
    was_empty, vacant = _joined(
        (is_empty * (1 - left), empty), (is_changing * arrived, with_people(changing, 0.0, 0.0))
    )
    was_steady, calm = _joined(
        (is_steady * (1 - settled), steady),
        (stayed * stirred, changing),
        (is_empty * left * (1 - before.unsettled), leaving),
    )
    was_changing, busy = _joined(
        (stayed * (1 - stirred), changing),
        (is_steady * settled, steady),
        (is_empty * left * before.unsettled, leaving),
    )
    was_occupied = was_steady + was_changing
    return State(
        _tethered(xp, vacant, before.empty),
        _tethered(xp, calm, before.steady),
        _tethered(xp, busy, before.changing),
        chance=was_occupied / (was_occupied + was_empty),
        unsettled=was_changing / was_occupied,
    )


def _tethered(xp: Ops, smoothed: Belief, filtered: Belief) -> Belief:
    """Run backwards, a decay grows. So an error that no reading checks would grow without end."""
    apart_ppm = smoothed.c - filtered.c
    astray = apart_ppm * apart_ppm + size(smoothed.cc) > _TETHER * (filtered.cc + _LEAST_PPM2)
    if not xp.any(astray):
        return smoothed
    pairs = ((getattr(filtered, name), getattr(smoothed, name)) for name in Belief.__slots__)
    return Belief(*(xp.where(astray, *pair) for pair in pairs))


def _joined(*parts: tuple[Lane, Belief]) -> tuple[Lane, Belief]:
    """The chances' sum, and one Gaussian for the mixture."""
    total, belief = parts[0][0] + _LEAST, parts[0][1]
    for chance, other in parts[1:]:
        total = total + chance
        belief = merged(belief, other, chance / total)
    return total, belief


def _fit(xp: Ops, prior: Belief, x: Belief) -> Lane:
    """How well `prior` foresaw the CO2 and the people of `x`, with the filter's own heavy tails."""
    c, n = x.c - prior.c, x.n - prior.n
    cc, cn, nn = prior.cc + x.cc, prior.cn + x.cn, prior.nn + x.nn
    cc, nn = cc + _LEAST_VARIANCE, nn + _LEAST_VARIANCE
    determinant = xp.most(cc * nn - cn * cn, _LEAST_VARIANCE**2)
    surprise = xp.clip((c * c * nn - 2 * c * n * cn + n * n * cc) / determinant, 0.0, 1e6)
    tail = 1 + surprise / 10
    cube = tail * tail * tail
    return 1 / (cube * cube * xp.sqrt(determinant))


def _with_air_of(occupied: Belief, empty: Belief) -> Belief:
    """The people who were there, given the air that they left behind."""
    per_ppm = occupied.cn / (occupied.cc + _LEAST_VARIANCE)
    return Belief(
        c=empty.c,
        n=occupied.n + per_ppm * (empty.c - occupied.c),
        d=empty.d,
        cc=empty.cc,
        cn=per_ppm * empty.cc,
        cd=empty.cd,
        nn=occupied.nn + per_ppm * per_ppm * (empty.cc - occupied.cc),
        nd=per_ppm * empty.cd,
        dd=empty.dd,
    )


def _rewound(x: Belief, f: Transition, predicted: Belief, smoothed: Belief) -> Belief:
    """x + G·(xₛ − x⁻) and P + G·(Pₛ − P⁻)·Gᵀ, with G = P·Fᵀ·(P⁻)⁻¹."""
    inverse, p, s = _inverse(predicted), predicted, smoothed
    kept, per_person, renewed = f.kept, f.per_person_ppm, 1 - f.kept
    for_c, for_n, for_d = (
        _times(inverse, (kept * c + per_person * n + renewed * d, n, f.inlet_kept * d))
        for c, n, d in ((x.cc, x.cn, x.cd), (x.cn, x.nn, x.nd), (x.cd, x.nd, x.dd))
    )
    cn, cd, nd = s.cn - p.cn, s.cd - p.cd, s.nd - p.nd
    narrowed = (s.cc - p.cc, cn, cd), (cn, s.nn - p.nn, nd), (cd, nd, s.dd - p.dd)
    gain = for_c, for_n, for_d
    c, n, d = _times(gain, (s.c - p.c, s.n - p.n, s.d - p.d))
    cc, cn, cd = _times(gain, _times(narrowed, for_c))
    _, nn, nd = _times(gain, _times(narrowed, for_n))
    *_, dd = _times(gain, _times(narrowed, for_d))
    return Belief(
        x.c + c, x.n + n, x.d + d, x.cc + cc, x.cn + cn, x.cd + cd, x.nn + nn, x.nd + nd, x.dd + dd
    )


def _inverse(x: Belief) -> tuple[_Row, _Row, _Row]:
    cc, nn, dd = x.cc + _LEAST_VARIANCE, x.nn + _LEAST_VARIANCE, x.dd + _LEAST_VARIANCE
    cn, cd, nd = x.cn, x.cd, x.nd
    a, b, c = nn * dd - nd * nd, cd * nd - cn * dd, cn * nd - cd * nn
    scale = 1 / (cc * a + cn * b + cd * c)
    a, b, c, e = a * scale, b * scale, c * scale, (cn * cd - cc * nd) * scale
    return (a, b, c), (b, (cc * dd - cd * cd) * scale, e), (c, e, (cc * nn - cn * cn) * scale)


def _times(matrix: tuple[_Row, _Row, _Row], vector: _Row) -> _Row:
    (a, b, c), (d, e, f), (g, h, i) = matrix
    x, y, z = vector
    return a * x + b * y + c * z, d * x + e * y + f * z, g * x + h * y + i * z
