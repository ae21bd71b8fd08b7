"""The parts of scripts/analyse. They need only Python's standard library."""
