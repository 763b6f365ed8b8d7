"""The cameras that an agent can drive."""
