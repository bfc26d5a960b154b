"""Text tables: their cells, their columns, their time, and whose readings they hold."""
