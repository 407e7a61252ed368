"""Fronts as features: smooth lines with a step, a width and a past."""
