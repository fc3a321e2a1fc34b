"""The parts of validate_density.py."""
