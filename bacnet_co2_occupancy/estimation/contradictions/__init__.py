"""Where what is said of a zone and what is read in it cannot both be true.

Nothing here changes a count. Each check keeps a `Latch`, which gives a finding and a health state.
"""
