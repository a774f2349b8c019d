"""The names of the engine's registers. A register holds some rows of numbers for each orbit.

A rule reads registers and returns their next values by name. What it returns under any other name can be
recorded, but is not kept. The strings are part of the pickle format.
"""

STATE = "x"
PARAMETERS = "p"
APPLIED = "applied"  # returned by every dynamics: the parameters of this step, after inputs and control
VALUE = "value"  # returned by a rule that is evaluated at points, and not run

NOISE = "wrapped noise"  # fed: what is added to the state after this step, before angles are wrapped again
STORED_NOISE = "noise"  # the same in pickles of formats 1 and 2, whose angles are left as they fall
NOISE_LEVEL = "noise level"  # one row for all the free coordinates, or one for each
SEED = "seed"
INPUTS = "inputs"  # fed: the recorded parameter values of this step
