"""Which signal fills which role."""

import re
import shlex
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from ...errors import InputError
from ...estimation.signals import (
    ALL_ROLES,
    FURTHER_ROLES,
    IDENTIFIED,
    OPENING_ROLES,
    PROFILE_ROLES,
    ROLES,
    Estimates,
)
from ...pointmap.lists import ranking
from ...pointmap.lists.meaning import Meaning
from ...pointmap.lists.names import recognise
from ...pointmap.lists.ranking import Claim
from ...roles import to_role_unit, usual_units
from ...tables import suggest
from .headings import plain, split_unit
from .listing import in_lines, listed
from .series import role_in
from .signals import Signal

COLUMN_ROLES = ("timestamp", *ROLES, *OPENING_ROLES, "local_co2", "profile_co2")
"""What --column may name."""

_MOST_RIVALS = 40
_ROLE_OF_NAME = {plain(role): role for role in (*ROLES, *OPENING_ROLES)}
_FURTHER_ROLE_OF_NAME = {plain(role): role for role in FURTHER_ROLES} | {
    "profileco2": PROFILE_ROLES[0]
}
# What `replay` and `history` write. Fed back in, an estimate would pass for a measurement.
_OF_AIR = ("outdoor_air", "supply_in_use", "outdoor_share")
_ESTIMATES = {plain(name) for name in (*Estimates.__slots__, *_OF_AIR, *IDENTIFIED)}
_DERIVED = re.compile(r"co[2₂][\W_]*(?:slope|est|baseline|diff|delta|lag|voltage)(?![a-z])", re.I)


def is_estimate(name: str) -> bool:
    return plain(name) in _ESTIMATES


def meaning_of(signal: Signal) -> Meaning | None:
    """A penalty of -1 marks a signal that bears a role's own name."""
    for name in signal.names:
        if role := _ROLE_OF_NAME.get(plain(name)):
            return Meaning(role, place="", side="", penalty=-1, is_guess=False)
    if is_estimate(signal.names[0]) or _DERIVED.search(signal.names[0]):
        return None
    # A unit alone would make a sensor of any title, so the names first speak for themselves.
    telling = [name for name in signal.names if recognise(name)]
    if signal.key or not telling:
        telling = list(signal.names[:1])
    return recognise(telling[0], unit=signal.unit)


def closeness(signal: Signal, wanted: str) -> int:
    """How well a signal answers to what --column gave: 0 is not at all."""
    if wanted == signal.label:
        return 4
    names = [plain(name) for name in signal.names]
    if plain(wanted) and plain(wanted) in names:
        return 3
    name = plain(split_unit(wanted)[0])
    if not name:
        return 0
    # A long path may be shortened to any run of its words.
    words = r"[\W_]*".join(re.findall(r"[^\W_]+", split_unit(wanted)[0]))
    is_part = re.search(rf"(?<![^\W_]){words}(?![^\W_])", signal.label, re.IGNORECASE)
    return 2 if name in names else int(bool(is_part))


def _labels(signals: Iterable[Signal]) -> list[str]:
    return [signal.label for signal in signals]


def _ambiguity(path: Path, rivals: Mapping[str, Sequence[Signal]]) -> InputError:
    lines = [f"{path}: choose a column or point for {', '.join(rivals)}"]
    for role, signals in rivals.items():
        advice = f"give --column {role}=NAME"
        if len(set(_labels(signals))) == 1:
            advice = "rename one"
        elif role != "return_co2":
            advice += ", or no NAME for none"
        lines += [f"  {len(signals)} could each be {role}: {advice}"]
        lines += [in_lines(_labels(signals), max(_MOST_RIVALS // len(rivals), 8))]
    lines += ["  A part of a name is enough, if no other has it."]
    if len(rivals.get("return_co2", ())) > 2:
        lines += ["  To count all the rooms at once, list them in a sheet for replay --zones."]
    return InputError("\n".join(lines))


def _asked_for(path: Path, role: str, wanted: str, signals: Sequence[Signal]) -> list[Signal]:
    scores = [closeness(signal, wanted) for signal in signals]
    if not (best := max(scores, default=0)):
        advice = suggest(wanted, (signal.label for signal in signals))
        raise InputError(f"{path}: --column {role}: no column or point {wanted!r}: {advice}")
    found = [signal for signal, score in zip(signals, scores, strict=True) if score == best]
    fitting = [s for s in found if (meaning := meaning_of(s)) and meaning.role == role]
    return [as_asked(signal, wanted) for signal in fitting or found]


def as_asked(signal: Signal, wanted: str) -> Signal:
    """With the unit that --column adds to its name."""
    unit, is_new = split_unit(wanted)[1], closeness(signal, wanted) < 3
    return replace(signal, unit=unit, unit_column=None) if is_new and unit else signal


def _same_place(one: Meaning | None, other: Meaning, is_one_zone: bool) -> bool:
    """AH2 is not AH3. Among several zones' sensors, Kitchen is not Office either."""
    if one is None or other.penalty < 0 or (other.side == "outdoor" and other.role == "supply_co2"):
        return True
    token = r"\d+" if is_one_zone else r"\d+|[^\W\d_]+"
    ours, theirs = (set(re.findall(token, each.place.casefold())) for each in (one, other))
    return ours <= theirs or theirs <= ours


def _fits(role: str, signal: Signal) -> bool:
    return not signal.unit or to_role_unit(role, signal.unit) is not None


def is_plainly(meaning: Meaning, signal: Signal) -> bool:
    """Whether to take a signal unasked. With no unit, SVF is as often a fan's speed as a flow."""
    if meaning.role.endswith("airflow") and not signal.unit:
        return re.search(r"flo|cfm|volum|strom|d[eé]bit", signal.label.lower()) is not None
    is_named = meaning.penalty < 0 and meaning.role not in OPENING_ROLES
    return is_named or (_fits(meaning.role, signal) and not meaning.is_guess)


def checked(path: Path, use: str, signal: Signal) -> Signal:
    """Raises InputError for a unit that does not fit."""
    role = role_in(use)
    if not _fits(role, signal):
        raise InputError(
            f"{path}, {signal.label!r}: unit {signal.unit!r} does not fit {role}: "
            f"use one of {', '.join(usual_units(role))}, "
            f"or choose with --column {shlex.quote(use + '=NAME')}"
        )
    # A zone may be called CFM Office.
    said = signal.label.lower().replace(use.removesuffix(role).lower(), "")
    if role.endswith("airflow") and not signal.unit and "cfm" in said:
        return replace(signal, unit="cfm")
    return signal


def _meanings(signals: Sequence[Signal], has_co2: bool) -> dict[Signal, Meaning]:
    meanings = {signal: meaning for signal in signals if (meaning := meaning_of(signal))}
    further = {s: own for s in signals if (own := _FURTHER_ROLE_OF_NAME.get(plain(s.names[0])))}
    others = {signal: meaning for signal, meaning in meanings.items() if signal not in further}
    # Where it is the only CO2, "Local CO2" is the room's.
    if has_co2 or any(each.role == "return_co2" for each in others.values()):
        return others | {s: Meaning(r, "", "", -1, False) for s, r in further.items()}
    return meanings


def _likeliest(named: Mapping[Signal, Meaning]) -> list[Signal]:
    """Of CO2 sensors, windows or doors. There may be several, so none wins by its place."""
    least = min((meaning.penalty for meaning in named.values()), default=0)
    return [signal for signal, meaning in named.items() if meaning.penalty == least]


def _beside(co2: Signal, named: Mapping[Signal, Meaning], is_one_zone: bool) -> list[Signal]:
    """The likeliest of those that belong with a CO2 sensor."""
    own = meaning_of(co2)
    claims = {
        signal: Claim(signal.label, meaning, own.place if own else "")
        for signal, meaning in named.items()
        # In a table of several rooms, the other columns are those of the same room.
        if signal.index == co2.index or signal.key == co2.key
        if _same_place(own, meaning, is_one_zone) and is_plainly(meaning, signal)
    }
    if any(claim.meaning.role in OPENING_ROLES for claim in claims.values()):
        return _likeliest({signal: named[signal] for signal in claims})
    return ranking.best(claims)


def choose(
    path: Path, signals: Sequence[Signal], chosen: Mapping[str, str]
) -> tuple[dict[str, Signal], list[str]]:
    """Those `chosen` (an empty name leaves a role out), then those recognised, and notes."""
    best = {
        role: _asked_for(path, role, chosen[role], signals)
        for role in filter(chosen.get, ALL_ROLES)
    }
    taken: dict[tuple[tuple[str, ...], int], str] = {}
    for role, (signal, *rivals) in best.items():
        if not rivals and (other := taken.setdefault((signal.key, signal.index), role)) != role:
            raise InputError(
                f"{path}: --column gives {chosen[role]!r} to both {other} and {role}: "
                "a column has one role"
            )
    meanings, notes = _meanings(signals, "return_co2" in best), []
    is_one_zone = sum(meaning.role == "return_co2" for meaning in meanings.values()) < 2
    for role in (role for role in ALL_ROLES if role not in chosen):
        named = {
            s: m for s, m in meanings.items() if m.role == role and (s.key, s.index) not in taken
        }
        if role == "return_co2":
            best[role] = _likeliest(named)
        elif named:
            # While the CO2 is in doubt too, a role is in doubt if it would be for some choice.
            options = [
                _beside(co2, named, is_one_zone)
                for co2 in best.get("return_co2", [])[:_MOST_RIVALS]
            ]
            rivals = [signal for each in options if len(each) > 1 for signal in each]
            best[role] = list(dict.fromkeys(rivals)) or next(iter(options), [])
            if role in OPENING_ROLES and len(best[role]) > 1:
                best[role] = []  # The count does without, so it is no reason to stop.
            if not best[role]:
                notes.append(
                    f"nothing is used as {role}, since it is not clear that one of these is this "
                    f"room's: {listed(_labels(named))} (choose with --column)"
                )
    if not best.get("return_co2"):
        kind = "points" if any(signal.key for signal in signals) else "columns"
        raise InputError(
            f"{path}: no CO2 concentration found among the {kind}\n"
            f"{in_lines(_labels(signals), 60)}\n"
            "  If one is a room's CO2 in ppm, choose it with --column return_co2=NAME"
        )
    if in_doubt := {role: best[role] for role in ALL_ROLES if len(best.get(role, ())) > 1}:
        raise _ambiguity(path, in_doubt)
    found = {role: checked(path, role, each[0]) for role, each in best.items() if each}
    profile = [role for role in PROFILE_ROLES if role in found]
    if skipped := [role for role in PROFILE_ROLES[: len(profile)] if role not in found]:
        raise InputError(
            f"{path}: has {profile[-1]} but no {skipped[0]}: number the profile from 1 at the "
            "supply's end, or give each in turn with --column profile_co2=NAME"
        )
    return {role: found[role] for role in ALL_ROLES if role in found}, notes
