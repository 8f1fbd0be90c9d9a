"""The corrected and confirmed lines of the collection, in the form that the first releases stored them."""
