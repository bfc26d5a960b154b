"""Beliefs for the scheduler from another estimator's output."""
