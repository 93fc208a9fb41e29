"""Blind reading designs, and how far their readers agree."""

from latido.agreement.design import Turn, deal
from latido.agreement.kappa import Kappa, cohen_kappa, fleiss_kappa
from latido.agreement.readers import Agreement, Reading, measure_agreement

__all__ = [
    "Agreement",
    "Kappa",
    "Reading",
    "Turn",
    "cohen_kappa",
    "deal",
    "fleiss_kappa",
    "measure_agreement",
]
