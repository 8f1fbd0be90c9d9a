"""Tables, digit boxes and dotted lines on pages for which there is no template."""
