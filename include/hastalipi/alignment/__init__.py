"""Matching transcripts to the lines and words of their pages, which gives model-labelled data to train on."""
