"""The lowest value that any of four peers reached on each official CEC2013 function, f1 to f15.

The peers start from the centre of the box: pycma 4.6 with a diagonal covariance, MMES from PyPop7 0.0.82,
SHADE-ILS (its author's program) and SciPy's L-BFGS-B with finite differences and restarts. Each figure is
the median of 3 seeds (L-BFGS-B: one run), after this many evaluations per variable of one long run.
"""

# fmt: off
BEST_PEER = {
    2: (
        2.316e+10, 1.520e+04, 2.095e+01, 7.898e+11, 6.018e+06, 1.024e+06, 1.336e+10, 9.954e+15,
        5.624e+08, 9.339e+07, 2.336e+12, 1.402e+11, 5.397e+11, 4.792e+12, 5.726e+09,
    ),
    11: (
        6.733e+08, 4.537e+03, 2.035e+01, 2.830e+11, 2.226e+06, 1.007e+06, 2.160e+09, 3.378e+14,
        3.683e+08, 9.238e+07, 8.198e+10, 1.048e+08, 3.039e+10, 3.112e+11, 4.651e+07,
    ),
    100: (
        2.083e+05, 2.565e+03, 2.019e+01, 2.014e+10, 2.142e+06, 9.965e+05, 9.449e+07, 1.545e+13,
        2.633e+08, 9.066e+07, 1.813e+09, 1.393e+03, 2.306e+09, 1.860e+10, 1.614e+07,
    ),
}
# fmt: on
