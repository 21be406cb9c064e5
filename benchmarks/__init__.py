"""Measurements. They are never tests: these figures depend on the machine."""
