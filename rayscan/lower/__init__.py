"""The agent on each UAV's Raspberry Pi. It never imports numpy."""
