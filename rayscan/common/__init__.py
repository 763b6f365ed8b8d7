"""What the laptop and the Pi share. It imports nothing else of ours, and never numpy."""
