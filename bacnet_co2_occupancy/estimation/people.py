"""What both methods take a person to be."""

PERSON_PPM_M3_S = 4.8
"""4.8e-6 m³/s of CO2, from an adult at office work."""
Z_90 = 1.645
"""Standard deviations to each end of a 90 % interval."""
