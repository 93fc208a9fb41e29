"""Trains on the site's labels, runs the gate, rolls models out to devices, and tracks drift."""
