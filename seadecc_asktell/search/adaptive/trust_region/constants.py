"""The numbers that steer the trust-region search. Lengths are shares of a variable's range.

A rate is the weight of the newest value in a running mean. Most values were set by benchmarks, and their
comments give their meaning or what they trade off. Labels such as (T3) are in docs/trust-region.md.
"""

from typing import NamedTuple

# Until a point has worked
START_SPREAD, START_SPREAD_PER_FAILURE, MAX_START_SPREAD = 0.04, 0.01, 0.3  # of random moves from the start

# The initial design
BASE_JITTER = 0.01  # off the start, where a product of variables that are 0 would hide dependencies
BASE_JITTER_SPREAD = (0.3, 1)  # each variable's own factor, so that no two stay equal
BASE_TRIES, BASE_RETREAT = 3, 0.03  # a base that fails is tried again, this much nearer to the start
REPEAT_DISTANCE = 1e-10  # a new point to the caches, but any change is noise
DESIGN_STEP = 0.05  # long enough to show through rounding, short enough to give a gradient
DESIGN_SHRINK, DESIGN_GROWTH, MIN_DESIGN_STEP = 0.7, 1.05, 1e-4  # after a failure, and after a success
DESIGN_REVERSAL = -0.9  # the second step along a variable, over the first
DESIGN_ROOM = 0.3  # nearer to a bound than this, the first step leads away from it
DESIGN_BUDGET_SHARE = 0.6  # at most, so that some evaluations are left for steps
DESIGN_READY_SHARE = 0.3  # of its results: steps on a part of the gradient beat more points at the start
WARM_START_POINTS = 1.5  # per variable, to replace the design
WARM_START_RANK = 1e-3  # their least singular value over their largest, to span every direction
REPORT_PERIOD = 50  # proposals, and one for each variable, between updates of the reported dependencies

# Error bounds of the outputs
NOISE_DEVIATIONS, ROUNDING_ERRORS = 3, 2  # in the bound on a difference of two values of known precision
REPEAT_SAFETY = 10  # times the change in one repeat, which may be small by chance
REPEAT_SLOPE = 1e4  # in largest differences for each unit of length: a repeat that changes less is no noise
ROUNDING_POINTS = 100  # the nearest points show how coarsely outputs are printed

# The data
ARCHIVE_NUMBERS = 3_000_000  # coordinates and outputs in all, for the size of a snapshot
MIN_ARCHIVE, MAX_ARCHIVE = 200, 1600  # points
ARCHIVE_SLACK = 1.1  # pruning sorts the archive, so it waits for this much overflow
MAX_JACOBIAN = 20_000_000  # outputs times variables, for memory
FIT_POINTS_PER_VARIABLE, MIN_FIT_POINTS, MAX_FIT_POINTS = 5, 300, 1100  # a fit's time grows with the cube
SPARE_POINTS_PER_VARIABLE, SPARE_POINTS = 2, 10  # beyond a full quadratic's, in a small problem

# Long sums of squares, (T15)
LONG_SQUARES = 4000  # outputs. Fewer are quick enough, and show their sparsity and their digits
MAX_SPAN, SPAN_NUMBERS = 1000, 25_000_000  # vectors in a basis; and their numbers in all, for memory
SPAN_PER_VARIABLE = 2  # a smaller basis would hold little more than the first gradients
SPAN_BLOCK = 8  # vectors in one array
SPAN_ROUND_OFF = 1e-13  # of the residuals' length: a shorter remainder is no new direction

# The Gaussian process, (T2) to (T7). Tuples follow the order of the terms in kernel.py
MAX_GP_VARIABLES = 400  # with more, a fit would take too long, and the Kalman filter stands in
INITIAL_VARIANCES = (0.3, 1.0, 1.0, 0.1, 0.1, 1e-3, 3e-3, 1e-2, 1e-20)  # mostly separable, and no noise
CACHED_NUMBERS = 30_000  # in a block of the additive term, so that it stays in the processor's cache
GRADIENT_PRECISION = 1e-4  # of its prior, over that from the least informative point: nearly flat
CHOLESKY_JITTERS = (1e-12, 1e-9, 1e-5, 1.0)  # on a diagonal of 1, tried in turn
MIN_POSTERIOR_SHARE = 1e-12  # of the prior variance: less is lost in cancellation
MAX_OUTLIER_EXCESS = 1e6  # by then a point has no weight, and more could overflow
MIN_POLE_DISTANCE = 1e-3  # below a positive lower bound, which keeps the reciprocals finite
ZERO_BOUND_POLE = 0.5  # below a lower bound of 0, where the output evidently has no pole
RECIPROCAL_ROUNDS = 2  # the factors and the gradient depend on each other
RECIPROCAL_RIDGE = 1e-9  # of the trace, for an output whose gradient has only one sign
MAX_RECIPROCAL_FACTOR = 4  # in size. 1 / x has a factor of -1, and 1 / x³ of about -2

# Its hyperparameters, (T8) and (T9)
LEARNING_PERIOD = 2  # iterations: an update costs about as much as a fit
LEARNING_SPARE_POINTS = 3  # beyond those that the gradient uses up
VARIANCE_INERTIA = 0.3  # degrees of freedom: a term on which the data say little stays as it is
VARIANCE_CHANGE = (0.2, 30)  # in one update, since the fixed point can overshoot
VARIANCE_FLOORS = (1e-3, 1e-4, 1e-6, 1e-7, 1e-8, 1e-8, 1e-5, 1e-10, 1e-16)  # shares: a term can come back
MIN_NOISE_SHARE = 1e-3  # of the squared error bound
VARIANCE_RANGE = (1e-250, 1e250)  # an update that leaves it is dropped, before products overflow
METRIC_MEMORY = 0.85  # the weight of the past in the mean of squared Hessians
METRIC_FLOOR = 0.3  # of the median curvature: a direction that looks flat may only be unexplored
MIN_SQUARED_CURVATURE = 1e-12  # round-off can make an eigenvalue negative

# Sparse models, (T10)
INFORMATIVE_MOVE = 1e-3  # a shorter move that changes nothing may just be lost in rounding
UNCHANGED = 1e-13  # a smaller relative change is round-off
FEW_MOVED = 3  # a move of more variables, and of over half, changes every output and tells nothing
MAX_SPARSE_VARIABLES, SPARSE_DIVISOR = 16, 3  # an output is sparse with this many, and a third of all at most
SPARSE_BATCH_WIDTHS = (2, 4, 7, 11, 16)  # more batches waste less padding, but take more calls
MAX_SPARSE_POINTS, SPARSE_SPARE_POINTS = 60, 3  # spare: beyond a quadratic's, with one more for each variable
SPARSE_QUADRATIC, SPARSE_CUBIC, SPARSE_REMAINDER = 0.3, 3.0, 30.0  # variances, with 1 for the squares
SPARSE_GRADIENT_PRECISION, MIN_SPARSE_PIVOT = 1e-6, 1e-14  # nearly flat, but the system stays regular
SPARSE_JITTER = 1e-11
SIGN_SKEW, VARIABLE_SKEW = 1e-3, 1.01  # these make the distances of different points differ
INITIAL_SPARSE_NOISE = 1e-20  # a variance: next to none
SPARSE_NOISE_FREEDOM = 2  # spare points: the noise is learnt only from more
SPARSE_NOISE_CHANGE = (0.1, 100)  # in one update
SPARSE_NOISE_FLOOR = 1e-6  # of the variance of the nearest point's curvature
MIN_SPARSE_NOISE_SHARE, MAX_SPARSE_NOISE = 0.01, 1e3  # of its bound; and the bound, when errors are unknown
SCORE_MEMORY, SCORE_CHANGE = 0.8, (-3, 1)  # a sparse model loses its place faster than it wins it back
MIN_SPARSE_SCORE = -0.5  # below this, the general model takes over
SCORE_ERRORS = 2  # a miss counts from this many error bounds
SCORE_CHANGE_SHARE = 0.1  # of the change in the output, if that is less than the bound
PREDICTION_ROUND_OFF = 1e-14  # relative; two smaller errors are equal
SPARSE_SHARE_RATE = 0.3  # of the share of the error that sparse models carry

# The Kalman filter, (T11). Variances are over that of a curvature at the start
UNKNOWN_GRADIENT_VARIANCE = 1e4  # so that the first step along a variable sets its gradient
COUPLING_VARIANCE = 0.3  # of the mixed second derivatives that the filter leaves out, summed over a row
CURVATURE_DRIFT = 10.0  # the variance of a third derivative
MIN_GRADIENT_VARIANCE = 1e-30  # cancellation could make it negative
MAX_UNFILTERED = 150  # results that wait for the next fit
MAX_FILTER_ERROR = 1e-2  # of a typical gradient; also where the error is unknown
FILTER_NOISE_SHARE = 0.3  # a standard deviation, over the error bound
FILTER_STEP_ERRORS = 30  # a geometry step should change an output by this many error bounds

# The trust region, (T23) and (T24)
INITIAL_RADIUS, MAX_RADIUS, MIN_RADIUS = 0.1, 0.4, 1e-10
SHAPE_RANGE = (0.02, 3)  # of a half-width over the radius, so that the metric freezes no variable
GOOD_RATIO, POOR_RATIO = 0.3, 0.05  # between them, the radius stays
VERY_BAD_RATIO = -3.0
GROWTH, MAX_RADIUS_IN_STEPS = 1.5, 100  # the radius after a good step, in lengths of that step
SHRINK, SHRINK_FROM_STEPS = 0.7, 2  # a poor step shrinks the radius, or this many lengths if that is less
VERY_BAD_SHRINK = 0.6  # of the step's length
RADIUS_CHANGE = (0.3, 10)  # in one update
NOISE_ORDER = 0.5  # an error of a lower order is noise, which no shorter step cures
NEUTRAL_ORDER = 0.95  # a poor step shrinks the radius above this order. Below it, a long one widens it
LONG_STEP = 0.5  # of the radius: only a step that the region held back can call for a wider one
LONG_STEP_EXPONENT, SHORT_STEP_EXPONENT = -0.5, 0.2  # the least powers of SHRINK
FAILURE_EXPONENT = 0.5  # a failed evaluation may be chance
NO_STEP_SHRINK = 0.5  # when the subproblem gives no new point
STEP_LENGTH_RATE, MAX_STEP_LENGTH_FALL = 0.5, 0.01  # of the geometric mean of recent lengths

# The subproblem, (T12) to (T17)
SQP_ITERATIONS = 3  # the models are not exact enough to deserve more
MOVE_LIMIT, MOVE_LIMIT_DECAY = 2.0, 0.3  # later iterations only refine, or they jump from corner to corner
SQP_TOLERANCE = 0.03  # of the step so far
BACKTRACKS = (0.5, 0.2, 0.05)  # of the first iterate, in case the linearisation has misled
COMPARISON_MARGIN_SHARE = 0.5  # of the margins, when iterates are compared
POLE_FRACTION = 0.6  # of the way to its pole that a variable may go in one step
MIN_STEP = 1e-15  # a shorter step is the centre itself
NEGATIVE_CURVATURE = 0.2  # counts as this much positive: steps go far that way, but not always to the edge
MAX_EIGEN_VARIABLES = 450  # for the time of an eigendecomposition
DIAGONAL_SHIFTS = (0.01, 0.1, 0.3, 1.0)  # of a row's other entries; the last makes the diagonal dominant
MAX_DENSE_VARIABLES = 2000  # more get a diagonal Hessian, for the time of the programme
CURVATURE_IN_SCALE = 1e-4  # keeps the objective's scale from vanishing with its gradient
QP_RIDGE = 1e-7  # makes the solution unique
QP_CONSTRAINTS, QP_CONSTRAINTS_PER_VARIABLE = 400, 3  # the nearest are taken, up to the larger of these
IMMOVABLE = 1e-9  # a constraint whose gradient is this small beside its value is left out
MAX_BRANCHES = 300  # of one maximum; the nearest are taken
EPIGRAPH_BOUND = 1e4  # as good as none, for unknowns of about 1
RULE_PENALTY = 10  # times the elastic penalty: rules come before constraints
ACTIVE_MULTIPLIER, ACTIVE_SLACK = 1e-6, 1e-6  # an interior-point method returns no exact zeros

# Margins and regularisation, (T18) and (T19)
STEP_MARGIN, RESTORATION_MARGIN = 0.5, 2.0  # in expected errors: the one seeks progress, the other safety
MAX_MARGIN = 0.3  # of the radius, so that margins leave room for a step
ROUND_OFF_MARGIN = 1e-7  # of the radius, so that round-off leaves a linear constraint met
OPPOSITE_COSINE, OPPOSITE_ROOM_SHARE = -0.9999, 0.9  # the two sides of an equality must leave each other room
ERROR_RATE, RESTORATION_ERROR_RATE = 0.3, 0.4
REGULARISATION = 0.05  # of the curvature that the models have lately missed

# Restoration steps, (T20)
RESTORATION_PERIOD = 3  # iterations: they secure a feasible point, but make no progress
RESTORATION_DISTANCES, MIN_RESTORATION_RADIUS = 10, 0.1  # its radius, in violations; and in trust radii
RESTORATION_REACH = 10  # of that radius, which only scales the step
RESTORATION_MARGIN_SHARES = (1.0, 0.2, 0.0)  # tried in turn, until the constraints can be met
RESTORATION_PROGRESS = 0.5  # one that leaves less than this of its violation is followed up at once
ENDING_SHARE, MIN_ENDING, ENDING_ROUNDS = 0.04, 3, 2  # of the budget; evaluations; rounds of all workers

# The merit function, (T21) and (T22)
INITIAL_PENALTY = 1e100  # until there are multipliers, feasibility comes before all else
MULTIPLIER_SHARE, GRADIENT_SHARE = 0.1, 0.5  # in the penalty; the second serves where no constraint is active
NORM_RATE, MIN_NORM_SHARE = 0.1, 0.1  # a merit whose units swung with every step would lead in circles
IMPORTANCE_MEMORY = 0.7  # an output whose constraint was active lately may be so again
ELASTIC_SAFETY = 3  # the elastic penalty is exact once it exceeds the sum of the scaled multipliers
MIN_ELASTIC_PENALTY, MAX_ELASTIC_PENALTY = 10.0, 1e4  # more would cost the programme its accuracy
BOOST_GROWTH, BOOST_DECAY, MAX_BOOST = 1.7, 0.3, 1000  # after a restoration that fails, and a feasible step
RELIEF_RATIO = 0.3  # a step that gains this much of what it should in the Lagrangian has sound multipliers
RELIEF_FACTOR, LEAST_RELIEF = 0.5, 0.03  # on the penalty after such a step; and in all

# Geometry steps, (T25)
VARIABLES_PER_GEOMETRY_STEP, MIN_GEOMETRY_STEPS = 16, 2  # in each iteration
GEOMETRY_SHARE_WHILE_GOOD = 0.3  # of that number, for one worker: the models are evidently good enough
GEOMETRY_STEPS_WITHOUT_STEP = 2  # along random variables, when the subproblem gives no new point
GEOMETRY_LENGTH_IN_STEPS, MIN_GEOMETRY_LENGTH = 2, 1e-9  # the gradient is needed on the scale of recent steps
GEOMETRY_SPREAD = (0.7, 1.3)  # a random factor, so that no point is repeated
MIN_REPAIRED_SHARE = 0.3  # of a step along a variable: if the rules leave less, another is tried
MIN_ROOM_RATIO = 0.5  # a step turns back if a bound leaves it less than this of the opposite one
RANDOM_GEOMETRY_SHARE = 0.9  # of the steps move every variable, if all the error is in sparse models
VARIANCE_EXPLAINED = 0.999  # by a step along a variable; all of it would leave a pivot of 0
PENDING_DISCOUNT = 1e-12  # the same for the Kalman filter: such a variable comes last
STALE_GRADIENT_DISTANCE = 0.5  # of the radius: a restart that moves a variable further measures it anew

# Many workers
RADIUS_SPREAD = 0.5  # of the logarithm of a step's radius, so that parallel steps differ
RATE_EXPONENT = 0.5  # with K steps pending, a result has the weight K to minus this power: R in (T24)
PARALLEL_GEOMETRY_STEPS = 3  # in each iteration, if that is at most half of the workers
GEOMETRY_LENGTH_EXPONENT = 1 / 3  # geometry steps shorten with this power of the number of workers

# Discrete variables
DISCRETE_MOVE_SHARE = 0.3  # of the steps may move them by more than the region allows
DISCRETE_RADIUS = (0.2, 1)  # the least radius of such a step, in median whole steps
DIVES = 3  # each costs a quadratic programme
WHOLE_TOLERANCE = 1e-3  # of a whole step
LAST_SWITCH_CHANCE = 0.5  # after each change of a choice, that no further one is looked at
UPHILL_SWITCH_CHANCE = 0.2  # a value that the models reject may only be badly modelled
MAX_LATTICE_MOVES = 15  # in one local search on the models
MAX_PAIR_ENTRIES = 4_000_000  # pairs of moves times constraints, for memory
MAX_VISITED_PAIRS = 200  # that are passed over in search of a new point
LATTICE_PENALTY = 20.0  # times the merit's: no later step can mend a small violation
LATTICE_RULE_WEIGHT = 100  # rules come before constraints
LATTICE_TOLERANCE = 1e-12

# Exchanges among discrete variables that a rule counts
SETTLED_GAIN = 1e-4  # a step that promises less, as a share of the objective, gives way to an exchange
EXCHANGES = 24  # patterns that are compared for one step
EXCHANGE_DRAWS, DRAWS_PER_EXCHANGE = 150, 50  # to find them; and after how many a draw makes one more move
EXCHANGE_SHARE = 0.8  # of the moves. The others change one variable, and so the count
EXCHANGE_RADIUS, EXCHANGE_ITERATIONS = 0.3, 2  # of the subproblem of each pattern
EXPLORING_SHARE = 0.5  # of the way back from a subproblem's result, where that promises no gain
COUNT_TOLERANCE = 1e-9  # a pattern that misses a count by more is not worth a repair
SAME_DESIGN = 1e-6  # nearer points are one design
REMEMBERED_DESIGNS = 1000

# The end of an episode, (T26). A window is the number of evaluations over which progress is measured
WINDOW_BASE, WINDOW_PER_WORKER = 10, 3  # and one for each variable
ROUGH_TOLERANCE, FINE_TOLERANCE = 1e-3, 3e-6  # the gain in a window, as a share of all gains
TOLERANCE_DECAY, MIN_TOLERANCE = 1e-2, 1e-12  # each polish is finer than the last
TRAPPED_TOLERANCE = 0.5  # at the highest boost, the merit is all violation, which should fall quickly
FINAL_WINDOWS = 30  # with more budget left, the first episode is not polished: it may not stay the best
MAX_POLISH_WINDOWS = 4  # after that, a polish must gain as much as any episode
PAUSE_STEP_LENGTH, PAUSE_WINDOWS = 1e-4, 3  # with steps this long a stall may be a pause, so it must last
GRACE_PER_VARIABLE = 3  # evaluations in which a later episode builds its models, and cannot be ended
CATCH_UP_WINDOWS, MIN_CATCH_UP = 3.0, 1e-4  # it must then be closing its gap, or this share of all gains


# Restarts, (T27)
class RestartSettings(NamedTuple):
    samples: float  # evaluations per variable that look for a start. With 0, it is the best point
    radius: float  # of the local search from there
    priority: float  # at first. Cheap kinds that often pay come first


SWITCH = RestartSettings(samples=0.2, radius=0.1, priority=1.1)
HOP = RestartSettings(samples=1.5, radius=0.05, priority=1.0)
LEAP = RestartSettings(samples=0.1, radius=0.1, priority=0.9)
POLISH = RestartSettings(samples=0.0, radius=0.01, priority=0.8)
TREND = RestartSettings(samples=13.0, radius=0.03, priority=0.6)
WINNER_PRIORITY = 1.0  # of a kind that has just found a better point
PRIORITY_HALVING_WINDOWS = 4  # an episode of this length that finds nothing better halves it
FAILED_PRIORITY_DIVISOR = 4  # when all of a kind's samples fail
EXTRA_SAMPLES, EXTRA_SAMPLES_PER_WORKER = 10, 3  # are sent before that is concluded
MIN_RESTART_WINDOWS, WINDOWS_PER_SAMPLE = 2, 0.5  # of budget that a kind needs, given its `samples`
MAX_SAMPLES, SAMPLING_BUDGET_DIVISOR = 1000, 2  # the local search needs the other half
ENDING_RADIUS_SHARE = 0.1  # of a polish's, when it only has to secure the result
SAME_BASIN = 0.2  # a start nearer than this to the best point would lead back to it
FAILING_MOVE_EXPONENT = 3  # where much fails, a move is cut to a random share to this power
LEAP_LENGTHS = (0.06, 0.1, 0.25)  # standard deviations, in turn, since the size of a basin is unknown
HOP_PRIORITY_WITH_RULES = 10.0  # a factor, since rules show which variables form a part
MAX_PART, PART_SIZES = 3, (1, 2, 2, 3)  # a part is typically a position, and most often in a plane
ADJACENT_PART_SHARE = 0.2  # of the hops ignore the known parts, which may be wrong
SWAP_SHARE, MIN_SWAP = 0.25, 0.1  # of the hops; a swap that moves less is no hop
HOP_OVERSHOOT = 0.05  # beyond the bounds, so that some hops land on them

# The trend
SCAN_WINDOWS = 4.5  # of budget, for a short trend and a local search
SCAN_PREVIEW = 6  # points. If they lie on a convex curve, the rest of the line is spared
SCAN_MAXIMA = 2  # one may be a mere ridge
SCAN_TOLERANCE = 1e-2  # of the mean change between its points: a smaller one is no slope and no bend
TREND_RADIUS = 0.22  # of its samples and its steps: wider than ripples, but mostly within the bounds
TREND_SPREAD = (0.5, 1.3)  # random factors on that, so that the samples do not all meet ripples in phase
TREND_NOISE = 1e-4  # the first noise variance, for each variable: ripples are noise to this fit
TREND_POINTS_PER_VARIABLE, TREND_SPARE_POINTS = 1.5, 10  # before the first fit
TREND_FITS, MIN_TREND_PERIOD = 6, 10  # each moves the samples' centre; and the least points between two
LAST_TREND_PERIOD = 1.3  # periods: a shorter remainder is not worth a fit of its own
TREND_REFITS = 3  # on the same points, each with the variances learnt from the last
TREND_RETRY_SPREAD = 0.01  # about its minimum, while that is awaited

# Within the coevolution engine: the solver for one group
SOLVER_BUDGET_PER_VARIABLE = 3  # with less, it would not get past its first model
SOLVER_PENDING_PER_VARIABLE = 2  # more points from one model add little
SOLVER_MIN_RADIUS = 1e-9  # it has converged
SOLVER_KNOWN_VALUES = 500  # the context is nearly always among the latest points
SOLVER_RATE_FACTOR = 3.0  # on its gains, for the scheduler: its evaluations also improve the model
SOLVER_WARM_UP_PER_VARIABLE = 2.5  # evaluations that build its first model, and so are credited in advance
SOLVER_CREDIT = 0.3  # the gain that is then expected, over the size of a change
SOLVER_CREDIT_RATE, SOLVER_CREDIT_DECAY = 0.1, 0.9  # during that time, and after it

# Tolerances
SQRT_TINY = 1e-150  # keeps a divisor from 0 where the quotient is multiplied again

# Several objectives, (F3) and (F4) in docs/fronts.md
EFFORT_DECAY = 0.7  # later legs begin nearer to the front, and on better models
LEG_WINDOW, LEG_WORKERS = 0.5, 0.2  # for each unit of effort
LEG_ROUNDS = 2  # of its workers in a leg's window, or it would end before its steps are judged
LEG_TOLERANCE, LEG_GAIN_SHARE = 0.03, 0.15  # of its hole's size, and of its gain so far
LEG_MENDINGS = 2  # iterations with wide margins, if a leg would end just outside the constraints
FILLING_SHARE = 0.25  # of the budget: its end only fills holes, since no later leg could build on a gain
END_WEIGHT = 4  # on its worth: a further end opens holes beside it, and there are legs enough to fill them
STUCK_END = 0.02  # an end whose worth has fallen below this is tried from elsewhere
SCOUT_SHARE, SCOUT_RATE = 0.08, 0.05  # of the evaluations, plus their running rate of success
SCOUTS_BEYOND_ENDS, SCOUTS_IN_CONFLICT, SCOUT_LEAPS = 0.3, 0.4, 0.05  # of the scouts. The others are hops
SCOUT_REACH = 0.7  # beyond an end, at most
SCOUT_FINDS = 30  # that are kept as possible starts
