"""The papers' other experiments: what each one trains and measures."""
