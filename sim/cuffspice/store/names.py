"""The files of a run folder."""

JOURNAL = "samples.journal"
SNAPSHOT = "run.npz"
CORNERS = "corners"
EARLIER = "earlier"
SAMPLES = "samples.csv"
DECK = "nominal.cir"
PAGE = "report.html"
RESULT = "result.json"
VIEWS = (SAMPLES, DECK, PAGE, RESULT)
"""What can be made again from the snapshot."""
