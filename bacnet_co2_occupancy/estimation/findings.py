"""What a technician should know about a zone's sensor. Unlike its health, a finding may be past."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

FindingKind: TypeAlias = Literal[
    "reads_high", "never_low", "leap", "offset_outdated", "offset_step"
]


@dataclass(frozen=True)
class Finding:
    kind: FindingKind
    ppm: float
    """The offset, or the leap."""
    before_ppm: float | None
    """What it was, or was said to be."""
    age_s: float | None
    """From when it was found to the estimator's last step."""
