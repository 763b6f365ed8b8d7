"""From a site to sorties. Pure computation."""
