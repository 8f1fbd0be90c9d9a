"""The HTTP server: reading, the review page, and taking corrections. It needs none of the training stack."""
