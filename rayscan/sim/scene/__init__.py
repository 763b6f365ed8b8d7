"""A made-up landscape under a plan, and the simulated camera that photographs it."""
