"""Keeps a device on the model that its site wants, and never without a model that works."""

from latido_edge.updates.updater import Updater

__all__ = ["Updater"]
