"""From a picture to a sheet: its paper, its ink, and the way in which it lies."""
