"""Assembly: from n-best lists to the words and lines of a result, with their boxes, spaces and warnings."""
