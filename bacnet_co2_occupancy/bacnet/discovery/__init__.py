"""What `discover` does on the network."""

from .survey import Search, discover

__all__ = ["Search", "discover"]
