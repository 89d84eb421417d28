"""Figures from Zhong, Zhang and Munetomo (doi 10.1007/s40747-023-01262-6), by CEC2013 function."""

from typing import NamedTuple


class Published(NamedTuple):
    grouping_cost: int  # Table 3, in evaluations
    # Table 5: means of 25 runs of 100 D evaluations.
    decc: float
    sadecc_i: float
    sadecc_ii: float
    seadecc: float


PUBLISHED = {
    1: Published(2998, 2.59e8, 3.53e7, 1.83e8, 1.55e7),
    2: Published(2998, 1.05e3, 6.49e2, 1.06e3, 5.73e2),
    3: Published(3996, 21.2, 21.2, 21.2, 21.2),
    4: Published(5330, 1.62e13, 1.47e13, 1.64e13, 1.44e13),
    5: Published(5617, 4.72e7, 4.23e7, 4.83e7, 3.93e7),
    6: Published(5742, 1.07e6, 1.07e6, 1.07e6, 1.07e6),
    7: Published(5444, 2.48e13, 1.80e13, 2.11e13, 7.88e12),
    8: Published(7981, 6.48e17, 6.31e17, 5.74e17, 4.40e17),
    9: Published(8885, 1.02e9, 9.59e8, 9.92e8, 8.75e8),
    10: Published(4326, 9.58e7, 9.59e7, 9.60e7, 9.58e7),
    11: Published(9296, 6.54e11, 6.80e11, 6.03e11, 5.90e11),
    12: Published(29100, 6.57e10, 3.22e10, 3.63e10, 1.47e10),
    13: Published(7583, 1.01e11, 8.84e10, 8.83e10, 7.29e10),
    14: Published(8170, 9.85e11, 7.79e11, 8.43e11, 7.38e11),
    15: Published(3996, 2.52e12, 2.55e12, 2.55e12, 2.57e12),
}
