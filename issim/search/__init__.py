"""Finds typical errors of any system, knowing nothing but its sources and its decisions."""
