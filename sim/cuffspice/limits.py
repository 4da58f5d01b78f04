"""Generous bounds on input, so that a mistake is refused at once instead of filling the machine."""

MAX_FILE_BYTES = 64 * 2**20
MAX_DESIGN_BYTES = 2**20
MAX_LINES = 2_000_000
MAX_NESTING = 40  # of includes, of subcircuits, and of designs that extend others
MAX_ELEMENTS = 100_000
MAX_FORMULA_DEPTH = 120
MAX_FORMULA_SIZE = 20_000
MAX_TEMPLATE_STEPS = 1_000_000
MAX_CORNERS = 2_000
MAX_SAMPLES = 10_000_000
MAX_TIME_STEPS = 10_000_000
MAX_WORKERS = 256
DEFAULT_TIMEOUT = 120.0  # seconds for one simulation
