"""Rebuild the shipped models from public recordings. The networks need `latido[deep]`."""
