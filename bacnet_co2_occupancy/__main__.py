"""`python -m bacnet_co2_occupancy` is the `co2-occupancy` command."""

import sys

from .cli.main import main

sys.exit(main())
