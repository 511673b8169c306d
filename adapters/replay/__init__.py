"""Runs a recording through the filters."""
