"""Dispatch and supervision of a fleet."""
