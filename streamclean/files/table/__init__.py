"""Tables of text, from any program."""
