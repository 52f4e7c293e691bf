"""Counts people from CO2 and serves the counts as BACnet objects."""
