"""Errors whose messages are written for the user, and shown without a traceback."""


class OccupancyError(Exception):
    """The product ran and found a problem: exit status 1."""


class InputError(OccupancyError):
    """A file, option or address cannot be used: exit status 2.

    The message names the file, the place in it, the cause and, where known, the fix.
    """
