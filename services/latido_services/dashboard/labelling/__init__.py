"""Campaigns, blind reading, agreement and the registry."""
