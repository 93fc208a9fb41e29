"""The page on the device's own touch screen."""

from latido_edge.kiosk.server import serve

__all__ = ["serve"]
