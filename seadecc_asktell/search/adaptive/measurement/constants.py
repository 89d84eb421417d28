"""The numbers that steer the parts which both engines share. Lengths are shares of a variable's range."""

# Coordinates
ONE_HOT = 0.2  # the height of an indicator column: a change of material counts as a fair-sized step

# Precision of the objective
ROUND_OFF = 4 * 2.0**-53  # relative; a value is the result of a few operations, not of one
SINGLE_ROUND_OFF = 4 * 2.0**-24
SINGLE_DIGITS = 8  # a value that fits 32 bits and shows more digits than this was computed in them
FULL_DIGITS = 14  # with this many, a value was not rounded for printing
NOISE_BOUND = 2.0  # standard deviations for each value, so that the four of a test make a four-sigma test
NOISE_RATE = 0.25  # the weight of one repeat in the running variance
REPEAT_VARIANCE = 0.55  # of a squared difference: half for two readings, more as the first may be a mean

# Rounding of the constraints
DISTINCT_GAP = 1e-9  # of the widest gap between values: a smaller one is round-off
FIRST_QUANTUM = (
    0.01  # of a constraint's spread, at most: a few values have wide gaps however they are printed
)

# Ruggedness
SCAN_POINTS = 14  # enough for three ripples
SCAN_SPACINGS = (0.02, 0.01, 0.015)  # of successive lines; unequal, so that no period hides from all
SCAN_STRETCH = (0.3, 1.5)  # each variable's own factor on the spacing, for the same reason
SCAN_ROOM = SCAN_POINTS * max(SCAN_SPACINGS) * SCAN_STRETCH[1]  # nearer to a bound, a line leads away from it
SLOPE_ERRORS, BEND_ERRORS = 4, 8  # in errors of a value: smaller first and second differences are ignored
RIPPLED_SHARE = 0.3  # the weight of a line's concave stretches, beside the convex ones
KINKED_JUMPS = 0.7  # fourth differences over second ones: near 0 on a smooth line, and near 2 across kinks
RUGGED_STRETCHES, STRETCHES_PER_MAXIMUM = 4, 2  # concave ones; strict, as a global search takes the budget

# Hidden constraints, as half-spaces
FAILURE_RATE_WEIGHT = 0.05  # of one result, so the rate is that of the last 20 or so
COMMON_FAILURES = 0.12  # a lower rate is left to chance
POINTS_KEPT = 200  # successes, and failures
EVIDENCE = 3  # failures beyond a simple half-space; a less likely kind needs twice as many
OBLIQUE_EVIDENCE = 5
SIMPLE_PREFERENCE = 3  # a failure counts this much more for a bound, or for the order of two neighbours
REFUTATIONS_PER_EVIDENCE = 5  # after so many false half-spaces, the next needs one more failure
MAX_ALL_PAIRS = 60  # variables; with more, only neighbours are paired
MAX_OBLIQUE = 400  # variables, for the time and memory of the support vector machine
SVM_MARGIN, SVM_BOUND, SVM_OFFSET_RIDGE = 0.01, 1e4, 1e-6  # these only keep its programme well scaled
TEST_SHARE, CROSS_SHARE = 0.4, 0.1  # the steps that bisect a boundary, and those of them that cross it
LEAST_TEST_WEIGHT = 0.01  # of the radius: a boundary that is known exactly may still be false
PROJECTIONS, OVER_RELAXATION = 100, 1.3  # overshooting ends the projections in finitely many steps

# Hidden constraints, as tighter bounds
NEAR_BOUND, MOST_RETREAT = 0.15, 0.3  # only a variable this near its bound is blamed; how far the bound goes
RETREAT = 0.25  # of the way from what has worked to the failure
REOPEN_SLOWER, REOPEN_FASTER = 0.3, 1.3  # after a failure and a success: failures cost more than caution

# Values that stand for a crash
LEAST_PENALTY = 9999
HUGE_PENALTY = 1e9  # a round number from here on is suspect before any other value is known
BEYOND_COSTS = 1e15  # from here on any number of one digit is round. Below, 8e9 may well be a price
LARGEST_NUMBERS = ("179769", "340282", "214748")  # their first digits: of 64-bit and 32-bit floats, and int32
FAR_ABOVE = 100  # times a typical value
OUT_OF_ALL_PROPORTION = 1e15  # times the largest ordinary value: suspect even if it is not round
TYPICAL_VALUES = 15  # the first ordinary values are the typical ones
PENALTY_REPEATS = 2  # true values this high are seldom equal
UNCHANGED_RESULTS = 25  # before the user is told: plateaus give shorter spells

# Noise that was not declared. A reading's scale is its change from the start to the best
NEGLIGIBLE = 1e-3  # of the scale: a smaller scatter is not called luck
GLARING = 0.1  # of the scale: the user is told of this without waiting for the gains
SUSPECT = 0.01  # of the scale: erratic results are worth a repeat from here on
EXACT_SHARE = 1e-7  # of a reading: twins that differ, but by less, show a slope and no noise
ROUND_OFF_SHARE = 1e-6  # of a reading: its least scale
LIMIT_REACH = 4  # scatters: a limit further than this from its bound is not met or broken by luck
HAIR = 2e-8  # twins are no further apart than this
REVERSAL_SHARE = 0.1  # of the range of a line of twins: noise turns back by more
FEWEST_DESIGNS = 5  # for any scale
OPENING = (2, 20)  # results for each variable, and in all, before the gains are taken as known
MATURE_RATIO = 2  # or, on a small budget, this many results for each evaluation that is left
MOST_REPEATS = 2
FINE_SHARE = 0.7  # of the designs: with so many distinct readings, one repeat that agrees settles it
LOOK_GROWTH, LOOK_GAP = 0.5, 5  # results between looks for erratic ones: of those so far, and near the end
DESIGNS_KEPT, NUMBERS_KEPT = 400, 200_000  # the second for the size of a snapshot
NEIGHBOURHOODS = (25, 80)  # designs, beyond one for each variable: distant ones may hide the noise
READINGS_EXAMINED = 20
NUGGETS = (1e-10, 1e-8, 1e-6, 1e-5, 1e-4, 1e-3, 0.01, 0.03, 0.1, 0.3, 1, 3, 100)  # the first stands for none
ROUGH_SHARES = (1e-4, 0.01, 0.3)  # of the variance of a surface's quadratic part
NUGGET_FREEDOM = 8  # points, beyond those that a linear trend takes
NUGGET_EVIDENCE = 3.0  # a logarithm of a ratio of likelihoods

# Ranges that are far too wide
WIDE_RANGE = 1e4  # over the size of the best value in it
UNBOUNDED_RANGE = 1e7  # the same at the start: such bounds only say that there are none
LOW_END = 1000  # a best value this many times below the upper bound calls for a log scale
ZOOM_REACH = 10.0  # of a narrowed range, in sizes
ZOOM_EDGE = 0.02  # of a narrowed range: a best value this near its end is held back by it
EDGE_GROWTH, OTHERS_GROWTH = 3, 20  # of the reach. The first have grown in size too, and the others not
ZOOM_GAIN = 100  # narrowing restarts the engine, so it must shrink a range this many times
ZOOM_STALL = 0.01  # of the value, between two checks
EDGE_WAIT, STALL_WAIT = (
    (2, 10),
    (5, 50),
)  # proposals for each variable, and in all: about one and two descents
STALLS_BEFORE_WIDENING, WIDENING_BACKOFF = 3, 4  # so that the two ranges do not take turns for ever

# Workers
WORKERS_DECAY = 0.1  # workers per proposal: the estimate of their number outlasts the end of a batch

# Tolerances
TINY = 1e-300  # keeps a divisor from 0
ON_BOUNDARY = 1e-12
ON_LIMIT, BEYOND_WORKED = 1e-9, 1e-6
