"""Runs from other tools, and for them: `lsgo import` and `lsgo export`."""
