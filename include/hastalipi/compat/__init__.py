"""All that exists only for earlier releases: their names, their functions, and the way in which their bundles read."""
