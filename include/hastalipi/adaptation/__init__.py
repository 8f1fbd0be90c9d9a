"""Teaching a trained model one hand from a few pages, and finding out whether that worked."""
