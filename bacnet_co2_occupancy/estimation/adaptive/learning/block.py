"""What the identifiers keep of each block of polls."""

from typing import NamedTuple, Self

from ...per_zone import PerZone


class Block(NamedTuple):
    """Means over the block's believed readings. All are NaN in a zone that had none."""

    time_s: PerZone
    flow_per_h: PerZone
    """NaN where a mapped airflow was lost."""
    co2_ppm: PerZone
    supply_ppm: PerZone
    people: PerZone
    vacant: PerZone
    """1 where a motion sensor showed the room empty throughout."""
    attended: PerZone
    """The share of the readings at which a motion sensor or a counter showed someone."""
    counted: PerZone
    """1 where a true count came with every reading."""
    true_people: PerZone
    source_ppm_s: PerZone
    """The filter's source, where a true count came, otherwise 0, like `true_people`."""
    noise_variance: PerZone
    """The sensor noise left in `co2_ppm`."""

    @property
    def level_ppm(self) -> PerZone:
        """Above the supply: the sensor's offset, and what people add."""
        return self.co2_ppm - self.supply_ppm

    def finished(self, readings: PerZone) -> Self:
        return self._replace(noise_variance=self.noise_variance / readings)
