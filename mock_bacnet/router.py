"""A router between BACnet/IP and a trunk of stations with one-byte addresses, as on MS/TP."""

from collections.abc import Callable

from bacpypes3.errors import DecodingError
from bacpypes3.npdu import NPDU
from bacpypes3.pdu import PDU, Address, RemoteStation

from .port import Endpoint, Port, pack, unpack

NETWORK = 2001
_IP_NETWORK = 1
_WHO_IS_ROUTER = 0
_TRUNK = NETWORK.to_bytes(2, "big")
_I_AM_ROUTER = b"\x01\x80\x01" + _TRUNK


class Router(Port):
    """`stations` holds, by address, what to call with an NPDU and whether it is a broadcast."""

    def __init__(self, host: str, number: int) -> None:
        super().__init__("the router", host, number, self._from_ip)
        self.stations: dict[int, Callable[[bytes, bool], None]] = {}

    def from_station(self, station: int, data: bytes) -> None:
        npdu = NPDU.decode(PDU(data))
        target, npdu.npduDADR = npdu.npduDADR, None
        npdu.npduSADR = RemoteStation(NETWORK, station)
        if target is not None and target.addrType == Address.remoteStationAddr:
            self.send(bytes(npdu.encode().pduData), unpack(target.addrAddr))
        elif target is not None:
            self.broadcast(bytes(npdu.encode().pduData))

    def _from_ip(self, data: bytes, source: Endpoint, is_broadcast: bool) -> None:
        try:
            npdu = NPDU.decode(PDU(data))
        except (DecodingError, ValueError):
            return
        if npdu.npduNetMessage == _WHO_IS_ROUTER and npdu.pduData in (b"", _TRUNK):
            self.broadcast(_I_AM_ROUTER)
            if not is_broadcast:
                self.send(_I_AM_ROUTER, source)
        target, npdu.npduDADR = npdu.npduDADR, None
        if target is None or target.addrNet not in (None, NETWORK):
            return
        npdu.npduSADR = RemoteStation(_IP_NETWORK, pack(source))
        for station, hear in self.stations.items():
            if target.addrAddr in (None, bytes([station])):
                hear(bytes(npdu.encode().pduData), target.addrAddr is None)
