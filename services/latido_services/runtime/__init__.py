"""What every service shares: settings, the bus, the stores and health."""
