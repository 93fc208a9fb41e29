"""How the site is doing, for its operator and for Prometheus."""
