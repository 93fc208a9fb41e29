"""The published classifiers, by name."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from sklearn.calibration import CalibratedClassifierCV
from sklearn.compose import ColumnTransformer
from sklearn.decomposition import PCA
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis, QuadraticDiscriminantAnalysis
from sklearn.ensemble import (
    AdaBoostClassifier,
    BaggingClassifier,
    GradientBoostingClassifier,
    RandomForestClassifier,
    VotingClassifier,
)
from sklearn.impute import SimpleImputer
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import StratifiedKFold
from sklearn.neighbors import KNeighborsClassifier
from sklearn.neural_network import MLPClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC, LinearSVC
from sklearn.tree import DecisionTreeClassifier

from latido.af.wavelet_features import ENERGIES, SPECTRUM_VALUES
from latido.arrays import BoolArray, FloatArray
from latido.errors import LatidoError
from latido.study.splines import LinearSplines
from latido.training.sklearn_export import export_classifier

MAYA = "Maya González (2018)"
SCAVINO = "Scavino, Estragó and others (2022)"


@dataclass(frozen=True)
class Method:
    title: str
    authors: str
    features: str
    estimator: Callable[[], Any]
    """Makes an unfitted classifier with scikit-learn's interface."""
    keeps_rows: bool = False
    """True where the exported graph holds features of the training strips."""

    def fit(self, features: FloatArray, is_af: BoolArray) -> Any:
        return self.estimator().fit(features, is_af.astype(np.int64))

    def head(self, features: FloatArray, is_af: BoolArray) -> bytes:
        """Fit, and export as ONNX."""
        fitted = self.fit(features, is_af)
        return (
            bytes(fitted.to_onnx())
            if hasattr(fitted, "to_onnx")
            else export_classifier(fitted, features.shape[1])
        )


def _with_probabilities(classifier: Any) -> Any:
    """Platt's scaling. Strips come sorted by patient, and unshuffled folds would flatten it to nothing."""
    folds = StratifiedKFold(3, shuffle=True, random_state=0)
    return CalibratedClassifierCV(classifier, cv=folds, ensemble=False)


def _network() -> Any:
    return MLPClassifier(
        [10], "logistic", solver="adam", learning_rate_init=0.01, max_iter=1000, tol=5e-4, random_state=0
    )


def _svm() -> Any:
    return _with_probabilities(SVC(C=100, gamma=0.01))


def _neighbours() -> Any:
    return KNeighborsClassifier(4, algorithm="brute")


def _vote() -> Any:
    members = [("network", _network()), ("svm", _svm()), ("neighbours", _neighbours())]
    return VotingClassifier(members, voting="hard", flatten_transform=False)


def _wavelet(title: str, classifier: Callable[[], Any], keeps_rows: bool = True) -> Method:
    def estimator() -> Any:
        spectra = ("spectra", PCA(20, svd_solver="randomized", random_state=0), slice(0, SPECTRUM_VALUES))
        energies = ("energies", "passthrough", slice(SPECTRUM_VALUES, SPECTRUM_VALUES + ENERGIES))
        return make_pipeline(ColumnTransformer([spectra, energies]), StandardScaler(), classifier())

    return Method(f"Wavelet features, {title}", MAYA, "wavelet-1", estimator, keeps_rows)


def _rr(title: str, *steps: Callable[[], Any], keeps_rows: bool = False) -> Method:
    def estimator() -> Any:
        imputer = SimpleImputer(strategy="median", keep_empty_features=True)
        return make_pipeline(imputer, StandardScaler(), *(step() for step in steps))

    return Method(f"RR features, {title}", SCAVINO, "rr-1", estimator, keeps_rows)


def _tree(**settings: Any) -> Any:
    return DecisionTreeClassifier(min_samples_leaf=5, random_state=0, **settings)


def _deep(name: str) -> Any:
    from latido.study import deep

    return getattr(deep, name)()


METHODS = {
    "wavelet-network": _wavelet("network of 10 sigmoid units", _network, keeps_rows=False),
    "wavelet-svm": _wavelet("RBF SVM", _svm),
    "wavelet-knn": _wavelet("4 nearest neighbours", _neighbours),
    "wavelet-vote": _wavelet("majority vote of the three", _vote),
    "rr-linear-svm": _rr("linear SVM", lambda: _with_probabilities(LinearSVC(dual=False))),
    "rr-rbf-svm": _rr("RBF SVM", lambda: _with_probabilities(SVC(C=3)), keeps_rows=True),
    "rr-lda": _rr("linear discriminant", LinearDiscriminantAnalysis),
    # One feature is the difference of two others, so the covariances are singular without this trace.
    "rr-qda": _rr("quadratic discriminant", lambda: QuadraticDiscriminantAnalysis(reg_param=1e-3)),
    "rr-rda": _rr("regularised discriminant", lambda: QuadraticDiscriminantAnalysis(reg_param=0.1)),
    "rr-spline-lda": _rr("splines before a linear discriminant", LinearSplines, LinearDiscriminantAnalysis),
    "rr-logistic": _rr("logistic regression", lambda: LogisticRegression(C=1e4, solver="newton-cholesky")),
    "rr-elastic-net": _rr(
        "elastic net",
        lambda: LogisticRegression(l1_ratio=0.5, solver="saga", tol=5e-3, max_iter=2000, random_state=0),
    ),
    "rr-knn": _rr(
        "9 nearest neighbours", lambda: KNeighborsClassifier(9, algorithm="brute"), keeps_rows=True
    ),
    "rr-tree": _rr("decision tree", lambda: _tree(max_depth=6)),
    "rr-forest": _rr("random forest", lambda: RandomForestClassifier(min_samples_leaf=3, random_state=0)),
    "rr-bagging": _rr("bagged trees", lambda: BaggingClassifier(_tree(), 25, random_state=0)),
    "rr-adaboost": _rr(
        "AdaBoost", lambda: AdaBoostClassifier(_tree(max_depth=2), n_estimators=50, random_state=0)
    ),
    "rr-gradient-boosting": _rr(
        "gradient boosting",
        lambda: GradientBoostingClassifier(subsample=0.5, max_features="sqrt", random_state=0),
    ),
    "rr-boosted-entropy-trees": _rr(
        "boosted entropy trees",
        lambda: AdaBoostClassifier(_tree(criterion="entropy", max_depth=6), n_estimators=20, random_state=0),
    ),
    "deep-cnn": Method("2-D CNN on spectrograms", SCAVINO, "spectrogram-1", lambda: _deep("spectrogram_cnn")),
    "deep-lstm": Method("LSTM on frequency and entropy", SCAVINO, "moments-1", lambda: _deep("moments_lstm")),
}


def choose_methods(names: list[str]) -> list[str]:
    """Each name is a method's, or a family's: `wavelet`, `rr`, `deep` or `all`."""
    chosen = []
    for name in names:
        matching = [method for method in METHODS if name in (method, method.split("-")[0], "all")]
        if not matching:
            raise LatidoError(
                f"there is no method {name!r}; choose wavelet, rr, deep, all, or among: {', '.join(METHODS)}"
            )
        chosen += matching
    return list(dict.fromkeys(chosen))
