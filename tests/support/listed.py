"""A device as a point list gives it."""

from bacnet_co2_occupancy.pointmap.lists.listing import ListedDevice, ListedPoint


def device(*points, name="box", device_id=1):
    """A point is a name, or a type, a name and a description. Instances count from 1."""
    rows = [("analog-input", each) if isinstance(each, str) else each for each in points]
    listed = [ListedPoint(kind, n, *texts) for n, (kind, *texts) in enumerate(rows, 1)]
    return ListedDevice(device_id, name, points=listed)
