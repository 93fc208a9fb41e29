"""The inbox, workshops and participants."""
