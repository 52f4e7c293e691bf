"""The Trend Logs that controllers keep of a site's points. It only asks and reads."""

from .fetching import Fetched, Listener, fetch

__all__ = ["Fetched", "Listener", "fetch"]
