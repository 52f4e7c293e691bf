"""The virtual device: its objects, and how it answers."""
