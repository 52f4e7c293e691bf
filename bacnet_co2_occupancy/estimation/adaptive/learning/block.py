"""What the identifiers keep of each block of polls."""

from typing import NamedTuple, Self

from ...lanes import Lane


class Block(NamedTuple):
    """Means over the block's believed readings. All are NaN in a zone that had none."""

    time_s: Lane
    flow_per_h: Lane
    """NaN where a mapped airflow was lost."""
    co2_ppm: Lane
    supply_ppm: Lane
    people: Lane
    vacant: Lane
    """1 where a motion sensor showed the room empty throughout."""
    attended: Lane
    """The share of the readings at which a motion sensor or a counter showed someone."""
    counted: Lane
    """1 where a true count came with every reading."""
    true_people: Lane
    source_ppm_s: Lane
    """The filter's source, where a true count came, otherwise 0, like `true_people`."""
    noise_variance: Lane
    """The sensor noise left in `co2_ppm`."""

    @property
    def level_ppm(self) -> Lane:
        """Above the supply: the sensor's offset, and what people add."""
        return self.co2_ppm - self.supply_ppm

    def finished(self, readings: Lane) -> Self:
        return self._replace(noise_variance=self.noise_variance / readings)
