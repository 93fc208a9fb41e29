"""Refits the default detector's head to a site, while it rehearses what it knew."""

import numpy as np
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import StandardScaler

from latido.adaptation.strips import Strips
from latido.models.onnx import OnnxModel
from latido.training.sklearn_export import export_classifier


def adapt_head(base: OnnxModel, site: Strips, rehearsal: Strips, seed: int) -> bytes:
    old, new = rehearsal.means(rehearsal.rows), site.means(site.rows)
    said = base(old)[:, 1]
    head: Pipeline = make_pipeline(StandardScaler(), LogisticRegression(C=10, solver="newton-cholesky"))
    head.fit(
        np.vstack([old, old, new]),
        np.concatenate([np.ones(len(old)), np.zeros(len(old)), site.is_af]).astype(np.int64),
        logisticregression__sample_weight=np.concatenate([said / 10, (1 - said) / 10, np.ones(len(new))]),
    )
    return export_classifier(head, new.shape[1])
