"""From lattices to text: choosing the words and marks, and saying how sure they are."""
