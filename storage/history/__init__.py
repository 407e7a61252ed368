"""The past days from which gaps are filled."""
