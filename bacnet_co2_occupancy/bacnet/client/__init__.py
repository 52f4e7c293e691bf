"""Asking other devices: single requests, polls and commands."""

from .requests import Client, NoAnswer, ObjectId, Refused

__all__ = ["Client", "NoAnswer", "ObjectId", "Refused"]
