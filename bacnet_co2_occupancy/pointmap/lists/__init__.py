"""Lists of a building's points: reading them, recognising sensors, and drafting a site."""
