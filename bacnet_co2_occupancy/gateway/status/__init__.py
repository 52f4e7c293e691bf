"""The read-only status page, with its JSON, health route and metrics."""

from .routes import StatusPage

__all__ = ["StatusPage"]
