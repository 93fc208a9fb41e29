"""The published classifiers, and tools to compare them and to cluster strips, on any labelled set."""
