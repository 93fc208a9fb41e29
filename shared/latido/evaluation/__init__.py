"""Measure every detector on recordings that it was not trained on."""
