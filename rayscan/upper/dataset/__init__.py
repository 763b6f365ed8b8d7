"""The photo set: a run's images, collected, geotagged and checked for gaps."""
