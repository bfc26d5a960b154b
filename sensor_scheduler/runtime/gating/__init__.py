"""The gate's logic: which readings pass, and when drivers are triggered or switched.

This gate enforces the schedule. The filter's outlier gate is in `estimation/update.py`.
"""
