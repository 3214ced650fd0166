"""Simulated data for many trials at once, a look at a time."""
