"""Models: retraining, the gate, rollout and drift."""
