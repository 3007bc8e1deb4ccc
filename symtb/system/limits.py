"""The limits on input. Each is far above real use, and is checked before the work that it bounds."""

TEXT_FILE_BYTES = 2_000_000
SBML_FILE_BYTES = 20_000_000
EXPRESSION_CHARACTERS = 50_000
NESTING = 100  # brackets, and operations inside operations
DEGREE = 1_000  # an exponent, and the degree that powers and products reach together
DIGITS = 1_000  # of a numerator or a denominator
NODES = 200_000  # of one expression, with its definitions written out
STEPS = 20_000  # operations in one expression, with the functions of its file written out
STATES = 2_000
READING_SECONDS = 30.0  # a last resort, for slow input that no other limit foresaw
