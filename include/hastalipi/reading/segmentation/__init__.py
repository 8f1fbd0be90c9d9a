"""Layout analysis and line segmentation: from the ink of a sheet to straight lines in reading order."""
