"""The blocks and columns that reports are made of, and their forms in the terminal, a notebook, a page and CSV."""
