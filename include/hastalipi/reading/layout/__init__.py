"""The layout of a page: where its words are, and in which order they are read."""
