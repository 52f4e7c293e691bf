import pytest

from bacnet_co2_occupancy.errors import InputError
from bacnet_co2_occupancy.pointmap import load_site
from tests.support.sites import write_site


def status_page(folder, line):
    path = write_site(folder, "127.0.0.1", "127.0.0.1:47809")
    path.write_text(path.read_text().replace('status_page = "off"', line))
    return load_site(path).gateway.status_page


@pytest.mark.parametrize(
    ("line", "address"),
    [
        ("", "127.0.0.1:8478"),
        ('status_page = "localhost:80"', "127.0.0.1:80"),
        ('status_page = "0.0.0.0:9000"', "0.0.0.0:9000"),
        ('status_page = "Off"', None),
        ("status_page = false", None),
    ],
)
def test_it_is_on_loopback_unless_moved_or_turned_off(tmp_path, line, address):
    assert status_page(tmp_path, line) == address


@pytest.mark.parametrize("value", ["8478", "true", '":80"', '"127.0.0.1"', '"127.0.0.1:70000"'])
def test_half_an_address_is_not_guessed_at(tmp_path, value):
    with pytest.raises(InputError, match=r"status_page.*127\.0\.0\.1:8478"):
        status_page(tmp_path, f"status_page = {value}")
