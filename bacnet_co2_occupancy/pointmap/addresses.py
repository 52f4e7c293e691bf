"""The written forms of network addresses, checked here so that a typo stops before any socket."""

import re
from contextlib import suppress
from ipaddress import IPv4Address, IPv4Interface

_IP = re.compile(r"([0-9.]+(?:/[0-9.]+)?)(?::([0-9]{1,9}))?")
_ROUTED = re.compile(r"([0-9]{1,9}):(.+)")
_HEX_STATION = re.compile(r"0x(?:[0-9a-fA-F]{2}){1,7}")
_OWN_FORMS = 'this machine\'s IPv4 address and subnet, as "192.0.2.10/24" or "127.0.0.1:47808"'
_DEVICE_FORMS = '"192.0.2.20", "192.0.2.20:47809" or, behind a router, network:station as "2001:5"'


def _check_ip(text: str, forms: str) -> None:
    match = _IP.fullmatch(text)
    try:
        interface = IPv4Interface(match[1] if match else "")
    except ValueError:
        raise ValueError(f"{text!r} is not an address: write {forms}") from None
    ip, network = interface.ip, interface.network
    is_subnet = network.prefixlen < 31 and ip in (network[0], network[-1])
    if ip.is_unspecified or ip.is_multicast or ip.is_reserved or is_subnet:
        raise ValueError(f"{text!r} is not the address of one machine: write {forms}")
    if match and match[2] and not 1 <= int(match[2]) <= 65535:
        raise ValueError(f"port {match[2]} is not from 1 to 65535: BACnet usually uses 47808")


def gateway_address(text: str) -> str:
    """Accept IP[/PREFIX][:PORT]."""
    _check_ip(text, _OWN_FORMS)
    return text


def device_address(text: str) -> str:
    """Accept IP[:PORT], or NETWORK:STATION with a number, 0x bytes or IP[:PORT] as the station."""
    if "/" in text:
        raise ValueError(f"{text!r} has a subnet, as only the gateway does: write {_DEVICE_FORMS}")
    routed = _ROUTED.fullmatch(text)
    if not routed:
        _check_ip(text, _DEVICE_FORMS)
    elif not 1 <= int(routed[1]) <= 65534:
        raise ValueError(f"network number {routed[1]} is not from 1 to 65534")
    elif re.fullmatch(r"[0-9]{1,9}", routed[2]):
        if int(routed[2]) > 254:
            raise ValueError(f"station {routed[2]} is not from 0 to 254: give its MS/TP address")
    elif not _HEX_STATION.fullmatch(routed[2]):
        _check_ip(routed[2], _DEVICE_FORMS)
    return text


def ip_address(text: str) -> str:
    """Accept IP[:PORT], for a router or a BBMD."""
    forms = 'its IPv4 address, as "192.0.2.1" or "192.0.2.1:47809"'
    if "/" in text:
        raise ValueError(f"{text!r} has a subnet, as only the gateway does: write {forms}")
    _check_ip(text, forms)
    return text


def page_address(written: object) -> str | None:
    """Accept IP:PORT, where 0.0.0.0 is every address of this machine, or "off" for None."""
    if written is None or written is False or str(written).strip().lower() == "off":
        return None
    host, _, port = str(written).strip().rpartition(":")
    with suppress(ValueError):
        if re.fullmatch(r"[0-9]{1,5}", port) and 1 <= int(port) <= 65535:
            return f"{IPv4Address('127.0.0.1' if host == 'localhost' else host)}:{int(port)}"
    raise ValueError(
        f'{written!r:.60} is not an address and port: write "127.0.0.1:8478" for this machine '
        'alone, "0.0.0.0:8478" for every network that it is on, or "off"'
    )


def is_routed(address: str) -> bool:
    return bool(_ROUTED.fullmatch(address))


def station(address: str) -> str:
    """A valid address without its subnet or the default port, for comparing two."""
    return re.sub(r"/[0-9.]+|:47808$", "", address).lower()
