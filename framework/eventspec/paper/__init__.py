"""What goes into a paper: chosen rows, tables of estimates, and the files that a run exports."""
