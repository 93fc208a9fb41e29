"""What the device keeps on its disk until the site has it."""

from latido_edge.outbox.database import is_in_use
from latido_edge.outbox.letters import Letter
from latido_edge.outbox.outbox import DEFAULT_MAX_MB, Backlog, Outbox, open_beside_agent
from latido_edge.outbox.recordings import PAGE_SAMPLES, Entry, Worth

__all__ = [
    "DEFAULT_MAX_MB",
    "PAGE_SAMPLES",
    "Backlog",
    "Entry",
    "Letter",
    "Outbox",
    "Worth",
    "is_in_use",
    "open_beside_agent",
]
