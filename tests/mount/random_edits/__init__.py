"""The tables of test_random_edits.py, and its own view of a TIFF."""
