"""Choices and limits that are needed without loading scikit-learn."""

from enum import StrEnum

LONGEST_STRIP_S = 300


class Distance(StrEnum):
    DTW = "dtw"
    FOREST = "forest"


class Clustering(StrEnum):
    K_MEDOIDS = "k-medoids"
    HIERARCHICAL = "hierarchical"
