"""Studies of which patients a procedure leaves in sinus rhythm, and predictions from them."""

from latido.surgery.cohort import Member, Outcome, Procedure
from latido.surgery.model import OutcomeModel, Prediction
from latido.surgery.results import Study
from latido.surgery.table import read_table

__all__ = ["Member", "Outcome", "OutcomeModel", "Prediction", "Procedure", "Study", "read_table"]
