"""Lines that people corrected or confirmed, kept in the store with their pages."""
