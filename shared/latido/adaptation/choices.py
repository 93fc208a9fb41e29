"""What a site can train, listed without loading scikit-learn."""

from typing import Literal, get_args

Method = Literal[
    "default",
    "wavelet-network",
    "wavelet-svm",
    "wavelet-knn",
    "wavelet-vote",
    "rr-linear-svm",
    "rr-rbf-svm",
    "rr-lda",
    "rr-qda",
    "rr-rda",
    "rr-spline-lda",
    "rr-logistic",
    "rr-elastic-net",
    "rr-knn",
    "rr-tree",
    "rr-forest",
    "rr-bagging",
    "rr-adaboost",
    "rr-gradient-boosting",
    "rr-boosted-entropy-trees",
]
METHOD_NAMES: tuple[Method, ...] = get_args(Method)
DEFAULT_METHOD: Method = "default"


def fewest_to_train(method: str) -> int:
    """Participants with AF, and without. A published classifier starts from nothing, so it needs more."""
    return 5 if method == DEFAULT_METHOD else 25
