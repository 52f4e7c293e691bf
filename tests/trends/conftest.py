import pytest

from bacnet_co2_occupancy.trends import read_trend


@pytest.fixture
def read(tmp_path):
    def read(*lines, name="trend.csv", **options):
        (tmp_path / name).write_text("\n".join(lines), "utf-8")
        return read_trend(tmp_path / name, **options)

    return read
