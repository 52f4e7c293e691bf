"""A reference building of the US Department of Energy, opened up to outside control."""

import re
from dataclasses import dataclass, field
from pathlib import Path

import pyenergyplus

_DATA = Path(pyenergyplus.__file__).parent / "data"
OUTDOOR_PPM = 420
LEAST_OPENING = 0.3
_REPLACED = re.compile(r"Output|RunPeriod|Timestep|SimulationControl")


@dataclass(frozen=True)
class Case:
    """The week starts on a Monday. The rates are ASHRAE 62.1's."""

    name: str
    model: str
    weather: str
    month: int
    day: int
    per_person_ls: float
    per_m2_ls: float

    @property
    def weather_file(self) -> Path:
        (path,) = (_DATA / "weather").glob(f"*{self.weather}*.epw")
        return path


SCHOOL = Case("Primary school, Chicago, January", "PrimarySchool", "Chicago", 1, 16, 5, 0.6)
OFFICE = Case("Medium office, Tampa, July", "MediumOffice", "Tampa", 7, 10, 2.5, 0.3)


@dataclass
class Box:
    """A zone on a VAV box. One with no `people` object is never occupied, and has no sensor."""

    zone: str
    node: str
    handler: int
    people: str = ""
    schedule: str = ""


@dataclass
class Model:
    text: str = ""
    boxes: list[Box] = field(default_factory=list)
    handlers: list[str] = field(default_factory=list)


def opened(case: Case, step_s: int, days: int) -> Model:
    """Each VAV box and intake takes its minimum from a schedule named after it.

    Economisers still open past that. Single-zone units keep the model's own control.
    """
    text = (_DATA / "model" / f"RefBldg{case.model}New2004_Chicago.idf").read_text("latin-1")
    objects = [
        [value.strip() for value in each.split(",")]
        for each in re.sub("!.*", "", text).split(";")[:-1]
    ]

    def of(kind: str) -> list[list[str]]:
        return [each for each in objects if each[0] == kind]

    model = Model(handlers=[each[1] for each in of("AirLoopHVAC") if each[1].startswith("VAV")])
    people = {each[2]: (each[1], each[3]) for each in of("People")}
    splitters = {each[1].split()[0]: each[3:] for each in of("AirLoopHVAC:ZoneSplitter")}
    for box in of("AirTerminal:SingleDuct:VAV:Reheat"):
        zone, inlet = box[1].split()[0], box[4]
        (handler,) = (at for at, name in enumerate(model.handlers) if inlet in splitters[name])
        model.boxes.append(Box(zone, inlet, handler, *people.get(zone, ())))
        box[6], box[9] = "Scheduled", f"{zone} minimum"
        # It may open for heat, or a control would seem to save by leaving its zone cold.
        box[16] = "Reverse"
    for intake in of("Controller:OutdoorAir"):
        if (name := intake[1].removesuffix("_OA_Controller")) in model.handlers:
            # EnergyPlus cuts both limits to the fan's most, of which the schedule gives a share.
            intake[6] = intake[7] = "100"
            intake[17] = f"{name} minimum"
    added = [
        "SimulationControl,Yes,Yes,Yes,No,Yes,No,1",
        f"Timestep,{3600 // step_s}",
        f"RunPeriod,Week,{case.month},{case.day},,{case.month},{case.day + days - 1},,Monday,No,No",
        f"Schedule:Constant,Outdoor CO2,,{OUTDOOR_PPM}",
        "ZoneAirContaminantBalance,Yes,Outdoor CO2",
        # These values serve the warm-up days, which would otherwise leave Monday full of CO2.
        *(f"Schedule:Constant,{box.zone} minimum,,{LEAST_OPENING}" for box in model.boxes),
        *(f"Schedule:Constant,{name} minimum,,{LEAST_OPENING}" for name in model.handlers),
    ]
    kept = [",".join(each) for each in objects if not _REPLACED.match(each[0])]
    model.text = ";\n".join([*kept, *added, ""])
    return model
