"""These generous bounds refuse a mistaken input at once, before it fills the machine. docs/design-file.md states them."""

# Files and netlists
MAX_FILE_BYTES = 64 * 2**20
MAX_DESIGN_BYTES = 2**20
MAX_LINES = 2_000_000
MAX_NESTING = 40  # of includes, of subcircuits, and of designs that extend others
MAX_ELEMENTS = 100_000
MAX_FORMULA_DEPTH = 120
MAX_FORMULA_SIZE = 20_000
MAX_TEMPLATE_STEPS = 1_000_000

# Keys of a design file
MAX_BASE_DESIGNS = 100  # in `extends`, and in `parameters_from`
MAX_CHOICES = 10_000
MAX_CORNERS = 2_000
MAX_SAMPLES = 10_000_000
MAX_TIME_STEPS = 10_000_000
MAX_DC_POINTS = 100_000
MAX_MATRIX_SIDE = 1_000
MAX_PATTERNS = 10_000
MAX_SWEEPS = 1_000  # the points of each are worked out when the file is read
MAX_SWEEP_POINTS = 10_000
MIN_BUDGET, MAX_BUDGET = 10, 1_000_000
MAX_RANGE_STEPS = 10**15  # a float resolves about this many steps
MAX_FIBRES = 5_000
MAX_FASCICLES = 20
MAX_FILTER_ORDER = 100
MAX_BURSTS = 50_000

# Keys of a drawing
MAX_COORDINATE = 200
MAX_WIRE_CORNERS = 20

# Options
MAX_WORKERS = 256
DEFAULT_TIMEOUT = 120.0  # seconds for one simulation
