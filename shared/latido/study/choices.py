"""Choices that the command line lists without loading scikit-learn."""

from enum import StrEnum


class Distance(StrEnum):
    DTW = "dtw"
    FOREST = "forest"


class Clustering(StrEnum):
    K_MEDOIDS = "k-medoids"
    HIERARCHICAL = "hierarchical"
