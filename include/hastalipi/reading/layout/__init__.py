"""From a sheet to its lines: where the words are, and in which order they are read."""
