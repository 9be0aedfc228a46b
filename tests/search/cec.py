"""Problems of CEC 2006 (Liang et al.), written for whole batches. test_cec checks them on pygmo's.

Each function takes the variables and returns the objective, the inequalities and the equalities.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from scsim.search.constraints import total_violation


def g01(x):
    objective = 5 * (x[0:4] - x[0:4] ** 2).sum(axis=0) - x[4:13].sum(axis=0)
    inequalities = (
        2 * x[0] + 2 * x[1] + x[9] + x[10] - 10,
        2 * x[0] + 2 * x[2] + x[9] + x[11] - 10,
        2 * x[1] + 2 * x[2] + x[10] + x[11] - 10,
        -8 * x[0] + x[9],
        -8 * x[1] + x[10],
        -8 * x[2] + x[11],
        -2 * x[3] - x[4] + x[9],
        -2 * x[5] - x[6] + x[10],
        -2 * x[7] - x[8] + x[11],
    )
    return objective, inequalities, ()


def g03(x):
    return -1e5 * x.prod(axis=0), (), ((x**2).sum(axis=0) - 1,)


def g04(x):
    a, b, c, d, e = x
    u = 85.334407 + 0.0056858 * b * e + 0.0006262 * a * d - 0.0022053 * c * e
    v = 80.51249 + 0.0071317 * b * e + 0.0029955 * a * b + 0.0021813 * c**2
    w = 9.300961 + 0.0047026 * c * e + 0.0012547 * a * c + 0.0019085 * c * d
    objective = 5.3578547 * c**2 + 0.8356891 * a * e + 37.293239 * a - 40792.141
    return objective, (u - 92, -u, v - 110, 90 - v, w - 25, 20 - w), ()


def g06(x):
    a, b = x
    inequalities = 100 - (a - 5) ** 2 - (b - 5) ** 2, (a - 6) ** 2 + (b - 5) ** 2 - 82.81
    return (a - 10) ** 3 + (b - 20) ** 3, inequalities, ()


def g07(x):
    a, b, c, d, e, f, g, h, i, j = x
    objective = a**2 + b**2 + a * b - 14 * a - 16 * b + (c - 10) ** 2 + 4 * (d - 5) ** 2
    objective += (e - 3) ** 2 + 2 * (f - 1) ** 2 + 5 * g**2 + 7 * (h - 11) ** 2
    objective += 2 * (i - 10) ** 2 + (j - 7) ** 2 + 45
    inequalities = (
        -105 + 4 * a + 5 * b - 3 * g + 9 * h,
        10 * a - 8 * b - 17 * g + 2 * h,
        -8 * a + 2 * b + 5 * i - 2 * j - 12,
        3 * (a - 2) ** 2 + 4 * (b - 3) ** 2 + 2 * c**2 - 7 * d - 120,
        5 * a**2 + 8 * b + (c - 6) ** 2 - 2 * d - 40,
        a**2 + 2 * (b - 2) ** 2 - 2 * a * b + 14 * e - 6 * f,
        0.5 * (a - 8) ** 2 + 2 * (b - 4) ** 2 + 3 * e**2 - f - 30,
        -3 * a + 6 * b + 12 * (i - 8) ** 2 - 7 * j,
    )
    return objective, inequalities, ()


def g09(x):
    a, b, c, d, e, f, g = x
    objective = (a - 10) ** 2 + 5 * (b - 12) ** 2 + c**4 + 3 * (d - 11) ** 2 + 10 * e**6
    objective += 7 * f**2 + g**4 - 4 * f * g - 10 * f - 8 * g
    inequalities = (
        -127 + 2 * a**2 + 3 * b**4 + c + 4 * d**2 + 5 * e,
        -282 + 7 * a + 3 * b + 10 * c**2 + d - e,
        -196 + 23 * a + b**2 + 6 * f**2 - 8 * g,
        4 * a**2 + b**2 - 3 * a * b + 2 * c**2 + 5 * f - 11 * g,
    )
    return objective, inequalities, ()


def g10(x):
    a, b, c, d, e, f, g, h = x
    inequalities = (
        -1 + 0.0025 * (d + f),
        -1 + 0.0025 * (e + g - d),
        -1 + 0.01 * (h - e),
        -a * f + 833.33252 * d + 100 * a - 83333.333,
        -b * g + 1250 * e + b * d - 1250 * d,
        -c * h + 1250000 + c * e - 2500 * e,
    )
    return a + b + c, inequalities, ()


def g13(x):
    a, b, c, d, e = x
    equalities = (x**2).sum(axis=0) - 10, b * c - 5 * d * e, a**3 + b**3 + 1
    return np.exp(x.prod(axis=0)), (), equalities


def g18(x):
    a, b, c, d, e, f, g, h, i = x
    objective = -0.5 * (a * d - b * c + c * i - e * i + e * h - f * g)
    inequalities = (
        c**2 + d**2 - 1,
        i**2 - 1,
        e**2 + f**2 - 1,
        a**2 + (b - i) ** 2 - 1,
        (a - e) ** 2 + (b - f) ** 2 - 1,
        (a - g) ** 2 + (b - h) ** 2 - 1,
        (c - e) ** 2 + (d - f) ** 2 - 1,
        (c - g) ** 2 + (d - h) ** 2 - 1,
        g**2 + (h - i) ** 2 - 1,
        b * c - a * d,
        -c * i,
        e * i,
        f * g - e * h,
    )
    return objective, inequalities, ()


def g24(x):
    a, b = x
    inequalities = (
        -2 * a**4 + 8 * a**3 - 8 * a**2 + b - 2,
        -4 * a**4 + 32 * a**3 - 88 * a**2 + 96 * a + b - 36,
    )
    return -a - b, inequalities, ()


class Problem(NamedTuple):
    formulas: Callable
    lower: list[float]
    upper: list[float]
    optimum: float

    def evaluate(self, genes):
        objective, *constraints = self.formulas(genes.T)
        return objective, total_violation(*[np.transpose(c) if c else None for c in constraints])


PROBLEMS = {
    1: Problem(g01, [0] * 13, [1] * 9 + [100] * 3 + [1], -15.0),
    3: Problem(g03, [0] * 10, [1] * 10, -1.0005001000),
    4: Problem(g04, [78, 33, 27, 27, 27], [102, 45, 45, 45, 45], -30665.5386717833),
    6: Problem(g06, [13, 0], [100, 100], -6961.8138755801),
    7: Problem(g07, [-10] * 10, [10] * 10, 24.3062090682),
    9: Problem(g09, [-10] * 7, [10] * 7, 680.6300573744),
    10: Problem(g10, [100, 1000, 1000] + [10] * 5, [10000] * 3 + [1000] * 5, 7049.2480205287),
    13: Problem(g13, [-2.3] * 2 + [-3.2] * 3, [2.3] * 2 + [3.2] * 3, 0.0539415140),
    18: Problem(g18, [-10] * 8 + [0], [10] * 8 + [20], -0.8660254038),
    24: Problem(g24, [0, 0], [3, 4], -5.5080132716),
}
