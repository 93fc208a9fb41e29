"""Makes the heartprint of a recording when it closes, when a label is corrected, and on request."""
