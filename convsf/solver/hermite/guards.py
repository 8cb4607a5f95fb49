"""The safety margins in the fast rule's error estimate.

They are empirical, not derived. The script fast_rule_guards.py sets them: it holds the rule against
the convolution on random models, and shows how far the estimate falls short when each margin is
taken away. `tests/solver/test_guards.py` keeps a case for each that fails without it. For
TOLERANCE_SHARE, OUTERMOST_NODE and SECOND_PEAK, other margins catch every known case as well.
"""

# A rule's error includes a multiple of its difference from the rule before, and a share of the
# tolerance. Both are larger with a law that is not normal, lognormal or Gumbel, on which the rules
# may converge slowly.
DIFFERENCE, TOLERANCE_SHARE = 2.0, 0.03
WIDE_DIFFERENCE, WIDE_TOLERANCE_SHARE = 5.0, 0.2

# A case that reaches this level converges slowly, and keeps a share of its previous error.
SLOW_LEVEL, SLOW_SHARE = 4, 0.03

# Two rules can agree by chance, so each also judges itself by the last coefficients of the
# integrand's Hermite series. These are the weights of their squares: along one axis, and mixed
# ones, which show a ridge that runs obliquely through the grid.
PLAIN_COEFFICIENTS, MIXED_COEFFICIENTS = 150.0, 2000.0
# Both are so many times larger if a term has a long tail, since the series then falls unevenly.
LONG_TAIL = 4.0
# The weight of their sizes, where a long tail can bend sharply at the outermost node.
OUTERMOST_NODE = 2.0
# The weight of the squares of the last Legendre coefficients in a panel.
PANEL_COEFFICIENTS = 150.0

# The share that is counted as error of what lies beside the end of the inner term's support.
SUPPORT_END = 0.01
# The weight of the integrand beyond the last node, where a second peak may lie.
SECOND_PEAK = 100.0
# The weight of the probability beyond the last node, for a term whose density is not log-concave.
BEYOND_GRID = 1.0
# The weight of how far a quantile is from analytic, where its law lists no kink.
UNLISTED_KINKS = 1.0

# A rule that errs by more than this has not begun to converge, and cannot judge itself.
LOOSEST = 1e-6
