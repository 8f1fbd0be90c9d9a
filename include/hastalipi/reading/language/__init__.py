"""The language model: which texts a lattice may stand for, and how probable each is."""
