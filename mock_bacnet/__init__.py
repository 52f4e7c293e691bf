"""Simulated BACnet/IP controllers and rooms, independent of the product."""
