"""From a photo set to a 3D model: here with COLMAP, or on an OpenDroneMap server."""
