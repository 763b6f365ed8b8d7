"""The authenticated, reliable link between the station and an agent."""
