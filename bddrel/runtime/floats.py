"""What a guaranteed bound must allow for when it is computed in floats."""

EPSILON = 2.0**-53  # the share by which one operation can round its result
UNDERFLOW = 1e-300  # more than all products too small for a float add up to
