"""Preprocessing: from a picture to the ink of an upright sheet."""
