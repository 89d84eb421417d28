"""The numbers that steer the grouping. The labels are those of docs/coevolution.md.

Lengths are shares of a variable's range. A smoothing is the weight of the newest term in a running mean.
The values are empirical.
"""

from ..measurement.constants import ROUND_OFF

# The budget
BUDGET_SHARE = 0.45  # at most, so that the search keeps the greater part
ELAPSED_SHARE = 0.55  # the same, counting what spare workers evaluate meanwhile
SCREEN_SHARE = 0.1  # if even the screen would cost more, nothing is tested
LEAST_COST = 4  # evaluations per variable; with fewer, a full grouping would not finish
AMPLE_COST = 20  # with so many, even a problem that looks like one large group is grouped
MANY_WORKERS = 8  # with more, rounds are dearer than evaluations, and tests are requested ahead of need

# The origin of `decompose`, if the start fails
ORIGIN_ATTEMPTS = 50  # then all variables are reported as one group
ORIGIN_SPREAD, ORIGIN_RAMP = 0.2, 10  # the spread of the random points, and the failures until it is reached

# The steps of a test (G1)
SHORTEST_STEP, LONGEST_STEP = 0.2, 0.35  # long enough to stand out from errors, yet short of the corners
BOUND_CLEARANCE = 0.1  # a step that could end nearer to a bound leads inwards, as simulators fail there
STEP_SIZES, SETS_PER_SIZE = 6, 4  # a failed test tries other steps of one size, then shorter ones
STEP_SETS = STEP_SIZES * SETS_PER_SIZE
SIZE_RATIO = 0.6  # of each size to the one before
RETRIES = 6  # of a test that meets failures; then its sets count as separable
FAILURE_SMOOTHING = 0.05
HIGH_FAILURE_RATE = 0.25  # above it, all tests go on to the next size
RESET_FAILURE_RATE = 0.1  # so that the new size is judged by its own failures
LABEL_RANGE = 2**40  # two sets of variables are all but sure to have different sums of labels

# The multiplicative test (G3)
PRODUCT_ROUND_OFF = 4 * ROUND_OFF  # times |ln f|, since it grows with the number and size of the factors
DECISIVE_VOTES = 6  # while a sum leads a product by so many tests, (G3) could only pass by coincidence

# The noise estimate (G4)
NOISE_LEAST_BUDGET = 100  # a smaller one cannot spare the points
NOISE_SPACINGS = (1e-9, 1e-6, 1e-4)  # a longer one is tried only if a shorter one changes nothing
NOISE_STRETCH = (0.5, 1)  # each variable's own factor on the spacing
NOISE_ROOM = 0.01  # nearer to a bound than this, the line leads away from it
NOISE_POINTS, NOISE_POINTS_IN_FULL = 4, 14  # a few show whether the values scatter, and more by how much
PRINTED_SCATTER, ROUND_OFF_SCATTER = 1.5, 30  # times the known rounding, which explains so much scatter
PRINTED_DIGITS = 9  # with no more, printing explains a line of equal values
LEAST_NOISE = 1e-10  # relative; less is taken for round-off
VISIBLE_TREND = 20  # deviations. If even these tiny steps show, the scatter is round-off
FLOOR_DEVIATIONS = 3  # turns the deviation of hidden rounding into a bound

# The screen
CLEAR_INTERACTION = 300  # tolerances; a smaller one leaves open whether single variables would show
VISIBLE_EFFECT, VISIBLE_INTERACTION = 3, 2  # tolerances, times √D; with less, errors hide single variables
SAMPLE_PAIRS, FIRST_SAMPLE_PAIRS = 12, 4  # the rest are tested only if one of the first interacts
MOSTLY_DENSE = 0.5  # of a sample's pairs: from here on, one large group is likely
DENSE = 0.9  # above it, there is no structure to look for

# Variables that are listed side by side
COMMON_NEIGHBOURS = 0.5  # of a sample: from here on, it pays to test every such pair
LONG_CHAIN = 120  # unbroken links, which stand for one large group
CHAIN_LEAST_SIZE = 3 * LONG_CHAIN  # variables; with fewer, a chain says little sooner than the grouping
CHAIN_BATCH = 20  # links tested at once, at least

# Connected components
LEAST_BISECTIONS = 8  # that may run at once. More would miss the components that the others open
PLACED_PER_BISECTION = 5  # later on, fewer components are new, and more bisections may run
RETEST_GROWTH, RETEST_OFFSET = 1.5, 4  # of the variables placed: geometric, so that retests stay cheap
SEPARABLE_SMOOTHING, JOINED_SMOOTHING = 0.1, 0.15  # of what became of the latest variables
MOSTLY_SEPARABLE, MOSTLY_JOINED = 0.5, 0.7  # above these shares, the first test expects the same again

# Their verification
MOST_PASSES = 4
STRONG_INTERACTION = 1e-3  # of the joint effect: the components are then wrong, not just inexact
MOST_GROWTH = 1.25  # of the largest component since the first pass: more than a few missed members
FRAGMENTED = 0.4  # components per variable. So many wrong ones serve worse than one group

# Overlapping blocks
LEAST_COMPONENT = 12  # variables; a smaller one is cheap to search whole
BLOCK_ROUNDS = 200  # the least allowance per worker, with many: blocks are found one after another
EFFECT_TIERS = 8  # tested apart, so that the round-off of strong variables cannot hide weak ones
MOST_REFINEMENTS = 2  # of a block whose variables do not all interact
# A component is left whole if its blocks are tiny, or overlap much, or one is nearly all of it:
LEAST_BLOCK = 4  # variables in the largest
MOST_OVERLAP = 1.5  # the sum of their sizes, over the variables that they cover
LARGEST_BLOCK = 0.8  # of the component

# The curvature estimate (G5, G6)
CURVATURE_ATTEMPTS = 4  # of three evaluations each
CURVATURE_STEP_RANGE = (1e-13, 0.4)  # from just above round-off to what fits within the bounds
AMPLE_ACCURACY = 1e-5  # a relative error that is not worth another attempt
ROUNDING_MARGIN = 10  # steps need be no longer than puts the rounding error this far below that
VISIBLE_CURVATURE = 3  # rounding errors
STEP_EXPONENT = 0.7  # between 1 and 1/2: an effect grows with the step on a slope, its square at a minimum
STEP_GROWTH, STEP_RETREAT = 30.0, 0.7  # after an effect that does not show, and after a failure
SETTLED_STEP = 0.5  # a change of a step's logarithm that is not worth another attempt

# Candidate pairs. A drift is the change of curvature allowed between two levels: see `agrees_with`
TRANSFORM_LEAST_DIGITS = 5  # with fewer, no transform is accurate enough to be of use
LINEAR = 0.01  # a separable pair rules out a transform if it lets the slope change by less than this share
FIRST_CANDIDATES = 2  # tested before the others, since one may rule out a transform
STRONGEST = 3  # variables, which take turns as the first of a pair
WEAKEST_RANK = 0.75  # of D, for the second: the weakest effects would not show a curvature
MIXED_SIGNS = 3  # more curvatures of each sign than this, among imprecise values, agree only by chance
CANDIDATE_DRIFT, CANDIDATE_DIFFERENCE = 3, 0.3  # loose, since the tests' steps are long
LEAST_AGREEING, AGREEING_DIVISOR = 3, 3  # so many pairs must agree, and a third of those with a curvature
MOST_CANDIDATES = 4  # bounds the cost of a false alarm

# The fit. Levels are shares of the variables moved, so their values span those of the tests
COMPARISON_LEVEL = 0.35  # away from the origin, where the candidates have agreed already
FIT_LEVELS = (0.0, 0.15, 0.55, 0.8, 1.0)
REFERENCE_PAIRS = 2  # one alone might truly interact
REFERENCE_DRIFT, REFERENCE_DIFFERENCE = 30, 0.1  # under short steps, levels are close and estimates precise
SHORTENING, MOST_SHORTENINGS = 0.1, 3  # of all steps, so that the tests span a simpler stretch of V
MOST_NONLINEARITY = 3.0  # curvature times range; a transform that bends more extrapolates badly
# The transform's error in a test, as a share of an effect, up to which:
NEGLIGIBLE_ERROR = 1e-4  # shorter steps are not worth trying
SCREENING_ERROR = 1e-3  # tests of half against half can be trusted
TOLERABLE_ERROR = 0.02  # stronger pairs are not worth trying
USABLE_ERROR = 0.3  # the transform is used at all
SIGNIFICANT_CURVATURE = 2  # errors; with less, the identity would do as well

# Integration (G7)
DISTINCT_CURVATURES = 10  # errors by which two must differ, for their trend to be extrapolated
EXTRAPOLATION_REACH = 9.0  # beyond the estimates, V turns straight once ln V' or ln κ has changed by this

# The transformed test (G8)
HIDDEN_ROUND_OFF = 16 * ROUND_OFF  # of the sum under the transform, as a share of its range
TYPICAL_ERROR = 0.3  # of an estimate's error bound
LEAST_CURVATURE_ERROR = 6e-5  # relative; so much interpolation error can hide among the estimates' own
LEAST_GAP_PRODUCT = 0.01  # limits how far a misfit between close levels is magnified
ERROR_SAFETY = 2  # on the curvature's error, which is itself an estimate
EXTRAPOLATION_PENALTY = 4  # the allowance for that error doubles at 1/4 of the fitted range outside it

# Tracking the transform during the search
SHORTEST_STRIDE, LONGEST_STRIDE = 0.2, 2.0  # an estimate is due once ln V' has changed by a stride,
LARGE_FALL = 0.1  # or the objective has fallen by this share of all the values covered
STRIDE_GROWTH, STRIDE_CUT = 2, 0.5  # after a curvature that was well predicted, and one that was not
WELL_PREDICTED, PREDICTION_ERRORS = 0.01, 2  # of the curvature's scale, plus so many errors of the estimate
RECENTRE_RATIO = 4  # of |V| to V'·|f|: beyond it, V's round-off would swallow the last small gains
