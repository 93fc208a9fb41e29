"""Users, API tokens and the audit log."""
