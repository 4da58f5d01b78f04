"""Netlists: templates rendered, SPICE parsed into one flat element list, and decks written from it."""
