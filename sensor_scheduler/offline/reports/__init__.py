"""Pages, pictures and tables of a trial."""
