"""Moved to `stages`."""

import sys

from maritad_bench.ais import stages

sys.modules[__name__] = stages
