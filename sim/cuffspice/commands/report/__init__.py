"""`report` opens a stored run."""
