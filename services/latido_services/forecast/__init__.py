"""Follows the beats of each recording, and keeps its risk of AF and its Markov chain up to date."""
