"""Figures. matplotlib is slow to load, so nothing else imports this package until it draws."""
