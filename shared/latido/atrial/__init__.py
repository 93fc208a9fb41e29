"""The atrial indices of Marcos Carrión and Rieta (2020): how fast, regular and large the f waves are."""

from latido.atrial.cancellation import Cancellation
from latido.atrial.entropy import sample_entropy
from latido.atrial.results import Atrial, AtrialIndices, Segment
from latido.atrial.whole import atrial_indices

__all__ = ["Atrial", "AtrialIndices", "Cancellation", "Segment", "atrial_indices", "sample_entropy"]
