"""This package renders templates, parses SPICE into one flat list of elements, and writes decks from that list."""
