"""Maps, their orbits, and sweeps of many orbits."""
