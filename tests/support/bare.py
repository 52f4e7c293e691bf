"""A controller written out in bytes from the standard, whose objects have only what they are given.

It answers Who-Is, Who-Is-Router, ReadProperty and ReadPropertyMultiple.
"""

import asyncio
import struct
from collections import Counter
from contextlib import asynccontextmanager

from tests.support.network import open_wire

ANALOG_INPUT, BINARY_INPUT, DEVICE, MULTI_STATE_INPUT = 0, 3, 8, 13
EVENT_STATE, IDENTIFIER, OBJECT_LIST, NAME, OUT_OF_SERVICE = 36, 75, 76, 77, 81
PRESENT_VALUE, RELIABILITY, STATE_TEXT, STATUS_FLAGS, UNITS = 85, 103, 110, 111, 117
FALSE, TRUE = b"\x10", b"\x11"
_UNKNOWN_OBJECT, _UNKNOWN_PROPERTY = b"\x91\x01\x91\x1f", b"\x91\x02\x91\x20"


def real(value):
    return b"\x44" + struct.pack(">f", value)


def enumerated(value):
    return bytes([0x91, value])


def unsigned(value):
    return bytes([0x21, value])


def text(value):
    return bytes([0x75, len(value) + 1, 0]) + value.encode()


def _identifier(kind, instance):
    return (kind << 22 | instance).to_bytes(4, "big")


def datagram(npdu, *, is_broadcast=False):
    return bytes([0x81, 0x0A + is_broadcast]) + (len(npdu) + 4).to_bytes(2, "big") + npdu


class Bare:
    """`objects` holds encoded values by (type, instance) and then by property number.

    With `routed` it is a router, and station 5 of network 2001 behind it.
    """

    def __init__(self, wire, objects, device_id=1001, *, multiple=True, routed=False, shout=None):
        self.address, self.objects, self.reads = wire.address, objects, Counter()
        self._wire, self._multiple, self._routed, self._shout = wire, multiple, routed, shout
        self._id = b"\xc4" + _identifier(DEVICE, device_id)
        listed = b"".join(b"\xc4" + _identifier(*each) for each in objects)
        objects[DEVICE, device_id] = {IDENTIFIER: self._id, NAME: text("bare"), OBJECT_LIST: listed}

    async def serve(self, wire):
        while True:
            received, source = await wire.receive()
            control, rest = received[5], received[6:]
            if control & 0x20:  # Past the destination and the hop count.
                rest = rest[4 + rest[2] :]
            header = b"\x01\x08\x07\xd1\x01\x05" if self._routed else b"\x01\x00"
            if control & 0x80:
                if rest[0] == 0 and self._routed:
                    self._broadcast(b"\x01\x80\x01\x07\xd1")
            elif rest[:2] == b"\x10\x08":
                self._broadcast(header + b"\x10\x00" + self._id + b"\x22\x01\xe0\x91\x03\x21\x07")
            elif rest[0] >> 4 == 0:
                self._wire.send(datagram(header + self._answer(*rest[2:4], rest[4:])), source)

    def _broadcast(self, npdu):
        self._wire.send(datagram(npdu, is_broadcast=True), self._shout)

    def _answer(self, invoke_id, service, body):
        if service == 12:
            value, error = self._read(body[1:5], body[6])
            if error:
                return bytes([0x50, invoke_id, service]) + error
            return bytes([0x30, invoke_id, service]) + body + b"\x3e" + value + b"\x3f"
        if service != 14 or not self._multiple:
            return bytes([0x60, invoke_id, 9])
        reply = bytes([0x30, invoke_id, service])
        while body:
            reply, target, body = reply + body[:6], body[1:5], body[6:]
            while body[0] == 0x09:
                value, error = self._read(target, body[1])
                result = b"\x5e" + error + b"\x5f" if error else b"\x4e" + value + b"\x4f"
                reply, body = reply + bytes([0x29, body[1]]) + result, body[2:]
            reply, body = reply + b"\x1f", body[1:]
        return reply

    def _read(self, target, number):
        self.reads[number] += 1
        properties = self.objects.get(divmod(int.from_bytes(target, "big"), 1 << 22))
        if properties is None:
            return None, _UNKNOWN_OBJECT
        return properties.get(number), None if number in properties else _UNKNOWN_PROPERTY


@asynccontextmanager
async def serving(controller, *wires):
    tasks = [asyncio.create_task(controller.serve(wire)) for wire in wires]
    try:
        yield controller
    finally:
        for task in tasks:
            task.cancel()


@asynccontextmanager
async def open_bare(objects, **options):
    with open_wire() as wire:
        async with serving(Bare(wire, objects, **options), wire) as controller:
            yield controller
