"""Adapts a detector to a site's labels, tests it against the one in use, and seals it for devices."""
