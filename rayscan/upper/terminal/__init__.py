"""Flying from a terminal."""
