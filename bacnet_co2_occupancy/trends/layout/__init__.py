"""From a table as it is laid out to one series of readings for each role."""
