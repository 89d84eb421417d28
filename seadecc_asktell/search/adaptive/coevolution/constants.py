"""The numbers that steer the coevolution. The labels are those of docs/coevolution.md.

Lengths are shares of a variable's range, and budgets are evaluations per variable. A rate is a gain of
fitness per evaluation. A smoothing is the weight of the newest term in a running mean. The values are
empirical, unless a source is named. Most of those of solvers/trust_region.py are at the end of
trust_region/constants.py.
"""

# The stages
FIRST_SCAN_BUDGET, FIRST_SCAN_EVALUATIONS = 5, 100  # with less, its points are better spent on search
OVERDUE_ROUNDS, OVERDUE_RESULTS = 6, 10  # a result is overdue after so many per worker, and so many more
REGROUP_GROWTH = 3  # a budget raised by this factor earns an unfinished grouping another try
TRANSFORM_REVIEW = 4  # proposals per variable between two checks that a learnt transform still serves
TRANSFORM_STALL = 0.05  # of the value: with less gain between two checks, the transform may be false
LOG_FLOOR = 1e-100  # of a typical value, so that a product that reaches 0 has a logarithm
ONE_GROUP_SHARE = 0.8  # of the variables: a group this large leaves nothing to decompose
FEW_WORKERS = 4  # more than this would wait for the line searches of a single group

# Precision (C1)
SIGNIFICANT = 2.5  # standard deviations of the noise: a smaller gain may be luck
COARSE, FEW_DIGITS = 5e-4, 5e-5  # relative rounding errors: the least with three digits, and with four
REEVALUATION_PERIOD = 30  # proposals. Under noise, a lucky context would block all true gains
REEVALUATION_OFFSET = 1e-9  # a simulator that is seeded by its input gives fresh noise only for another input

# Merging (C2, C3)
MERGE_SPACING = 8  # proposals, at least, between merged candidates that are evaluated side by side
MERGES_IN_FLIGHT = 8  # about the most at once, with many workers
IMPROVEMENTS_KEPT = 256  # bounds the cost of (C2)

# The scheduler (C4 to C6)
TURN = 12  # evaluations, at least, in one arm's turn. Then the weights are worked out again
WINDOW = 60  # evaluations over which a rate is measured
WINDOW_TURNS = 3  # at least, so that one unlucky turn does not starve a solver
RUGGED_DISCOUNT = 0.03  # on rugged ground, a local solver's gains are mostly overtaken later
GREED = 2  # the power of the rate in a weight: between sharing in proportion and backing only the best
UNIFORM_WEIGHT = 0.02  # of the total, spread over all arms so that none is written off
LEAST_WEIGHT = 1e-200  # when all rates are 0. A turn's cost over it must not overflow
EPOCH = 4  # evaluations per variable. Stagnation is judged from the gains of successive epochs
FIRST_JUDGED_EPOCH = 4  # the earlier ones are spent on learning, and say little
STAGNATION_RATIO = 0.3  # an epoch's gain over the one before: above this, the search is not converging
STAGNATION_WEIGHT = 0.5  # of the total, then shared among the leaders, whose rates may be old and unlucky

# The portfolio
SMALL_GROUP = 10  # variables: searched globally by JADE rather than by CMA-ES
MAX_LED_BY_QUASI_NEWTON = 120  # variables. With more, the first gradients cost too much
LARGE_DENSE_GROUP = 60  # variables. If all interact, greedy steps lead into narrow valleys
LARGEST_MODELLED = 250  # variables in all. With more, models would take longer than many a simulator
TIGHT_BUDGET = 5  # too little for gradients or models to lead
BACKSTOP_GRADIENT_BUDGET = 15  # with less, no gradients are taken of all variables on top of the groups
AMPLE_BUDGET = 30  # enough for a population to pay back beside a local solver
PRIOR_RATE = 0.1  # of a subcomponent before its first turn, over the mean effect of its variables
RATE_FLOOR = 0.1  # of a subcomponent's best rate
LOCAL_FOLLOWER = 0.003  # of a local leader's first rate: its followers wait until it has nearly converged
DEAR_JOB, DEAR_JOBS_IN_BUDGET = 200, 30  # a job dearer than both is rated on one turn: retries cost too much

# The model of one group
WIDE_SHARE = 0.5  # of its evaluations: random steps across the trust region, which show through rounding

# Quasi-Newton. A setback is a line search that gains nothing; they are counted while they come in a row
QN_SEARCH_COST = 5  # evaluations of a typical line search
QN_MIN_ITERATIONS = 4  # with a budget for fewer, it does not start
QN_FIRST_STEP, QN_MIN_STEP, QN_MAX_STEP = 0.1, 1e-13, 0.5  # root mean squares
QN_GRADIENT_ALPHA = 0.3  # of the previous step: the first trial while there is no curvature to go by
QN_RESET_SETBACKS = 2  # one may be the gradient's fault; then the Hessian is dropped too
QN_MAX_SETBACKS = 4  # then it rests until another solver has moved its variables
QN_MAX_LAG = 3  # iterations' gains that its own iterate may be behind the context
QN_RATE_FACTOR = 8.0  # each step also improves the Hessian, which pays later
QN_FEW_WORKERS, QN_PARALLEL_CREDIT = 2, 0.5  # with more workers, it is credited this share of its own gain
NEAR_HIDDEN_BOUND = 0.01  # a bound that failures have drawn in keeps moving, so this near counts as on it
FULL_RANGE = 0.999  # a shorter range has been drawn in
BOUND_OVERSHOOT = 2  # a variable held near its bound reaches it within half a step

# Finite differences (C7)
FD_EXACT_STEP = 1e-7  # near the root of the machine precision
FD_STEP_SHARE = 1e-4  # of the latest quasi-Newton step, so that the bias shrinks as it converges
FD_MIN_EXACT_STEP, FD_MIN_STEP, FD_MAX_STEP = 1e-13, 1e-9, 0.1
FD_CENTRAL_FACTOR = 0.5  # on the cube root of the relative error, while the curvature is unknown
FD_FORWARD_FACTOR = 10  # on the root of error over curvature: long, since the curvature's bias is taken out
FD_WIDE_SETBACKS, FD_WIDENING = 2, 10.0  # from then on, ever longer steps look past kinks and plateaus
FD_RETRIES, FD_RETRY_FACTOR = 2, -0.9  # a probe that fails is tried on the other side, at a new distance

# L-BFGS (C8)
MIN_PAIRS, MAX_PAIRS, PAIRS_PER_VARIABLE = 10, 150, 3  # a long memory: gradients cost far more than algebra
MAX_PAIR_NUMBERS = 200_000  # pairs times variables, for the time of a step and the size of a snapshot
MIN_COSINE = 1e-10  # between s and y: the curvature condition, with room for round-off
H0_INFLATION = 10.0  # flat directions are slow to learn, so the unexplored ones are taken to be flatter
H0_INFLATION_RAMP = 4  # the inflation is whole from n over this many pairs on, when the steep ones are known
SCALING_POWERS = (0.0, 0.5, 1.0)  # the choices for H0: none, half or all of each variable's own scale
SCALING_HANDICAPS = (0.0, 0.2, 0.2)  # on their scores: scales that keep changing spoil the steps' conjugacy
SCALING_SCORE_KEPT, SCALING_SCORE_SMOOTHING = 0.7, 0.3
SCALING_PAIR_DECAY, SCALING_PAIRS = 0.5, 12  # the weight of a pair halves with age, so older ones are idle
SCALING_FLOOR = 1e-3  # of an average variable's part in a pair: one that has not moved gets the scale 1

# The line search
PARALLEL_ALPHAS = (1.0, 2.0, 0.5, 4.0, 0.25, 0.1, 8.0, 0.03)  # the first round, over the expected length
WORKERS_PER_ALPHA = 4  # how that round widens with the workers
SPARE_ALPHAS = 2  # a first round has at most this many more trials than the gradient had
ONE_ROUND_ALPHAS = 3  # with a wider first round time counts, not evaluations, and any gain ends the search
MAX_TRIALS = 14  # while nothing has been gained
MAX_REFINEMENTS = 5  # once something has been gained
ALPHA_TOLERANCE = 0.07  # relative
MIN_ALPHA = 1e-30
MIN_BACKTRACK, MAX_BACKTRACK = 0.1, 0.5  # the usual safeguards on quadratic backtracking
MAX_FIRST_EXTRAPOLATION, MAX_EXTRAPOLATION = 4, 3  # from the slope and one trial, and from three values
FIRST_FAILURE_BACKTRACK, FAILURE_BACKTRACK = 0.9, 0.3  # one failure may be chance
NEARLY_SAME_ALPHA = 0.99  # a length is not tried twice, and this near to a failure counts as on it

# CMA-ES (C9, C10). "Spread" is the interquartile range of a generation's fitness
CMA_LOCAL_SIGMA, CMA_GLOBAL_SIGMA = 0.08, 0.15  # at the start: on smooth ground, and on rugged
CMA_MIN_SIGMA, CMA_MAX_SIGMA = 1e-14, 1e6
CMA_MAX_DEVIATION = 0.35  # of one variable: wider samples would mostly be reflected
CMA_INTEGER_DEVIATION = 0.3  # of a whole step, at least, so that an integer still changes now and then
CMA_MIN_PAIRS, CMA_USUAL_PAIRS, CMA_MAX_PAIRS = 3, 7, 200  # small generations suit small budgets
CMA_GLOBAL_BUDGET = 20  # on rugged ground, the population is multiplied by the remaining budget over this
CMA_LAST_SIGMA = 5e-4  # by the end of the budget, a global search has been narrowed to this
CMA_MAX_FULL = 200  # variables. With more, only the diagonal is learnt
CMA_MAX_CSA = 100  # variables. With more, the evolution path says too little, too late, about the step size
CMA_MIRROR_CORRECTION = 0.3  # mirrored steps partly cancel, which would bias the paths towards short
CMA_MAX_LOG_GROWTH = 0.5  # of sigma, in one generation
CMA_RANK_MU_BOOST, CMA_MAX_RANK_MU = 2, 0.5  # faster than published, since budgets are short
CMA_TARGET_RATIO = 0.42  # achieved over predicted gain; a half would be ideal for the next step alone
CMA_RATIO_RATE = 0.15  # of log sigma, by that ratio
CMA_CLEAR_GAIN = 5  # standard deviations of the noise: the ratio of a smaller predicted gain counts for less
CMA_FAILURE_SHRINK = 0.7  # of sigma, after a generation that nearly all failed
CMA_FLAT_SPREAD = 1.5  # errors of a value: below this, steps are too short to be felt
CMA_FLAT_GROWTH, CMA_NOISY_FLAT_GROWTH = 1.15, 1.05  # of sigma then; noise does not call for haste
CMA_CONVERGED_SPREAD = 1e-4  # of the first spread
# Under noise:
CMA_NOISY_SPREAD = 4  # errors of a value: with a smaller spread, noise dominates a generation
CMA_NOISY_SMOOTHING, CMA_NOISY_SHARE = 0.1, 0.3  # of such generations: above this share, it follows slopes
CMA_FINAL_STAGE, CMA_FINAL_SHRINK = 0.95, 0.1  # of the budget, and of the steps from then on
CMA_MAX_NOISE = 1.5  # the noise cannot be much more than the standard deviation of a whole generation
# Its optimistic rate, over the spread:
CMA_NOISY_OPTIMISM = 0.006  # noise hides what generations gain
CMA_GLOBAL_OPTIMISM = 0.06  # a global search gains nothing until it has overtaken the context
CMA_RESTART_DISCOUNT = 0.2  # each restart is less likely to find something better
# Its scans for ruggedness:
SCAN_BUDGET = 20  # no scan is made with less than this many times its cost left
RUGGED_SCAN_RATE = 0.1  # of the scan's range of values, as the rate of a global search that is yet to start
SCAN_RATE, SCAN_RATE_STEP = 1e-6, 10.0  # the same for a further scan, times this for each that is left

# JADE (C11). "Spread" is the population's median fitness less its best
DE_EXTRA_MEMBERS = 6  # over one for each variable
DE_FIRST_SAMPLE, DE_MIN_MEMBERS = 2, 4  # populations drawn at the start, and the least that must work
DE_INSET = 0.05  # of that sample from the bounds, where simulators often fail
DE_FIRST_MEANS = (0.6, 0.7)  # of F and CR
DE_PARAMETER_SCALE, DE_MIN_PARAMETER = 0.1, 0.1  # of their distributions, as published; and their clip
DE_SMOOTHING = 0.2  # JADE's c: twice the usual, as there are few generations
DE_LEHMER_GUARD = 1e-9
DE_PBEST, DE_MIN_PBEST = 0.25, 2  # JADE's p, and the fewest members that it may come to
DE_CONVERGED_SPREAD = 1e-3  # of the first range of fitness: a local solver will finish faster
DE_OPTIMISM = 0.03  # its optimistic rate, over the spread
DE_LEAST_SPREAD = 0.01  # of the first range: it is backed until it has converged and restarted
DE_BEHIND, DE_BEHIND_DISCOUNT = 0.5, 0.7  # spreads behind the context: each such generation counts against it
DE_LAG_DECAY, DE_MIN_LAG_FACTOR = 5, 1e-12  # its optimism falls exponentially with that lag, to this
DE_RESTART_DISCOUNT = 0.3  # each restart is less likely to find something better

# Its surrogate (C12)
TRIALS_PER_PARENT = 25  # of which one is evaluated. More would trust the surrogate too far
SURROGATE_POINTS = 120  # the latest; a full quadratic of 10 variables has 66 terms
RIDGE = 1e-3
RBF_WEIGHT, RBF_GAMMA = 0.5, 4.0  # of the Gaussian part, for points whose root mean square radius is 1
COMPRESSION_MEDIANS = 3  # values above this are compressed, since a few huge ones would bend the whole model
MIN_INPUT_SCALE = 1e-15

# Coordinate search
CS_VISIT_COST = 3  # a step, its opposite and a parabola's minimum
CS_FIRST_STEP, CS_FIRST_JITTER = 0.22, (0.8, 1.2)  # unequal steps, so that no period of the function hides
CS_MIN_STEP, CS_MAX_STEP, CS_RESTART_STEPS = 1e-13, 0.5, (0.1, 0.4)  # a step out of range is drawn afresh
CS_MAX_EXTRAPOLATION = 3  # steps, to a parabola's minimum
CS_FLAT_ERRORS, CS_FLAT_GROWTH = 3, 3  # a step that changes the value by so few errors grows by this factor
CS_SHRINK, CS_ONE_SIDED_SHRINK = 0.4, 0.5  # after no gain on either side, or on the only side tried
CS_SUCCESS_SHRINK = 0.25  # at most, after a gain close by
CS_UNVISITED_GAIN, CS_LEAST_GAIN = 4.0, 0.01  # over the mean gain: new coordinates go first, and none starves
CS_GAIN_KEPT = 0.3  # of a coordinate's gain, after a poorer visit
CS_TIGHT_BUDGET, CS_TIGHT_THRESHOLD = 8, 2  # then a visit goes on only for this many times the usual rate
CS_RATE_SMOOTHING = 0.03
CS_REVERSAL_KEPT = 0.97  # per reversal, of the sums that predict what the next one gains
CS_SKIPPED_REVERSAL_KEPT = 0.99  # of the losses, per reversal not tried, so that one is tried again in time

# Univariate search. Expected gains decide which variable goes next
UNI_EFFECT_GAIN, UNI_MEAN_EFFECT_GAIN = 0.3, 1e-3  # at first: of its own effect, and of the mean effect
UNI_UNSEEN_SHARE = 0.5  # of the mean gain expected after a first step: below this, a new variable goes first
UNI_PRIOR_KEPT = 0.1  # of a variable's first expected gain, until a third point shows its curvature
UNI_OPTIMISM = 1e-4  # its optimistic rate, over the highest expected gain
UNI_FIRST_STEP, UNI_FIRST_INSET = 0.15, 0.1  # up to twice this long, and this far from the bounds
UNI_MAX_FAILURES = 6  # in a row, before it gives up a point
UNI_RETRY_DISCOUNT, UNI_FAILURE_DISCOUNT = 0.7, 0.5  # of the expected gain: for a retry, and after giving up
UNI_RETREAT, UNI_MAX_RETREAT = 0.2, 0.6  # of the way to a point that worked, for each failure in a row
UNI_REFUTING_SUCCESSES = 6  # in a row: towards a true edge, every other step would fail
# Its local steps:
GOLDEN_SECTION = 0.382
UNI_MIN_BRACKET = 1e-15
UNI_LOPSIDED, UNI_GOLDEN_PERIOD = 8, 3  # a bracket with sides in this ratio gets a golden section this often
UNI_KINK_GAIN, UNI_LOPSIDED_GAIN = 0.02, 1e-3  # of the bracket's lower and higher end, as parabolas may err
UNI_EXPANSION = 2  # of the step, while there is no bracket
UNI_MAX_RETURN = 0.5  # of the last step: a parabola's minimum further back is not believed
UNI_EXPANSION_GAIN = 0.5  # of the last step's gain
UNI_NEAR_BOUND, UNI_NEAR_BOUND_STEPS = 0.05, 2  # from here, or from so many whole steps, a bound is tried
UNI_LEAST_GAIN = 0.2  # errors of a value: a smaller gain could not be seen
# Its global steps, by the method STEP (C13):
STEP_BUMP_ERRORS = 4  # errors of a value: a higher bump shows another valley
STEP_BUMP_GAIN = 0.2  # of the bump, over the number of points squared
STEP_DEPTH = 0.3  # of the bump: how far below the best value another valley is looked for
STEP_UNIMODAL_GAIN, STEP_UNIMODAL_DECAY = 1e-3, 0.03  # of the range of values; per step that finds no bump
STEP_SPLIT = (0.4, 0.6)  # where an interval is cut: not at its middle, which a period could hide from
STEP_MIN_WHOLE_STEPS = 1.5  # a shorter interval has no integer inside
