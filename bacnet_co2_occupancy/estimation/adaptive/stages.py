"""The parts of the method, in the order of a step."""

from collections.abc import Sequence, Set

from ..per_zone import Ops
from ..settings import ZoneSettings
from .air import AirStage
from .airflow_check import AirflowCheck
from .corrections import Corrections
from .learning import Learning
from .motion import MotionStage
from .readout import Readout
from .room import RoomModel
from .sensor import Sensor


class Stages:
    def __init__(self, xp: Ops, zones: Sequence[ZoneSettings], roles: Sequence[Set[str]]) -> None:
        self.air = AirStage(xp, zones, roles)
        self.sensor = Sensor(xp, len(zones))
        self.learning = Learning(xp, zones, roles)
        self.airflow_check = AirflowCheck(xp, zones, roles)
        self.model = RoomModel(xp, zones, roles)
        self.motion = MotionStage(xp, roles)
        self.corrections = Corrections(xp, zones)
        self.readout = Readout(xp, zones)
