import pytest

from bacnet_co2_occupancy.errors import InputError
from bacnet_co2_occupancy.pointmap import load_site
from mock_bacnet import DeviceSpec
from tests.support.mock_site import site_text


@pytest.mark.parametrize(
    ("gateway", "device", "key"),
    [
        ('bbmd = "bms.local"', "", "bbmd"),
        ('bbmd = "192.0.2.1/24"', "", "bbmd"),
        ('bbmd = "2001:5"', "", "bbmd"),
        ('bbmd = "192.0.2.10:47808"', "", "bbmd"),
        ("timeout_s = 0", "", "timeout_s"),
        ("", 'router = "192.0.2.1"', "router"),
        ("", 'address = "192.0.2.20:47809"\nrouter = "192.0.2.1"', "router"),
        ("", 'address = "2001:5"\nrouter = "192.0.2.1:70000"', "router"),
    ],
)
def test_a_network_key_that_cannot_work_is_named(tmp_path, gateway, device, key):
    path = tmp_path / "site.toml"
    gateway += '\naddress = "192.0.2.10/24"'
    path.write_text(site_text([DeviceSpec()], gateway, {"vav1": device}))
    with pytest.raises(InputError, match=f"{key}: "):
        load_site(path)
