"""ArduCopter through DroneKit: the connection, its checks, and the tasks that the agent runs on it."""
