"""The limits on input. Each is far above real use, and is checked before the work that it bounds."""

TEXT_FILE_BYTES = 1_000_000
SBML_FILE_BYTES = 20_000_000
CERTIFICATE_BYTES = 50_000_000
DECLARATIONS = 10_000  # the keys of a model file; the lines or names of an .ode file, with arrays written out
EXPRESSION_CHARACTERS = 50_000
NESTING = 100  # brackets, and operations inside operations
NUMBER_NESTING = 12  # the same, in a constant that is not a fraction, such as sqrt(1 + sqrt(2))
DEGREE = 1_000  # an exponent, and the degree that powers and products reach together
DIGITS = 1_000  # of a numerator or a denominator
NODES = 200_000  # of one expression, with its definitions written out
STEPS = 20_000  # operations in one expression, with the functions of its file written out
CASES = 200  # of one piecewise
STATES = 2_000
READING_SECONDS = 30.0  # a last resort, for slow input that no other limit foresaw
