"""Reading a whole folder or bucket prefix into another, with a file for each input.

``hastalipi transcribe`` and the `transcribe` DAG both do this with the code here, so each can resume the other's work.
"""
