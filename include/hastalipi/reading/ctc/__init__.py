"""CTC lattices: scoring, aligning and searching them, and finding the gaps between their words."""
