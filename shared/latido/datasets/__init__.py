"""The public PhysioNet sets that training and evaluation use, and how to download them."""

from latido.datasets._catalogue import DATASETS, Dataset
from latido.datasets._fetch import PHYSIONET, fetch

__all__ = ["DATASETS", "PHYSIONET", "Dataset", "fetch"]
