"""The parts of `motion-density`: a density for lone ships, one for pairs, and their network."""
