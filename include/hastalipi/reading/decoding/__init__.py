"""Decoding: from CTC lattices to n-best lists, ranked with the language model and with calibrated confidence."""
