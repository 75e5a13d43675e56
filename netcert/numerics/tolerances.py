"""The constants behind all that netcert says without a certificate.

A wrong value here could make `marginal`, a computed refutation or an attained gain false. Any other
constant outside `proof` can cost only time, tightness or an answer.
"""

ROUNDING = 2.0**-53

# A relative change of the entries this small counts as rounding: a model is built in a few steps.
WITHIN_ROUNDING = 32 * ROUNDING
# Ill-conditioning widens the marginal band by at most this much: beyond, nothing is known.
LARGEST_CONDITION = 1e3
# An eigenvalue of order n lies within n first-order errors of its estimate. This is on top.
EIGENVALUE_SAFETY = 16
# Of the estimates that rounding could have moved across the boundary, only the rightmost and the
# slowest are refined: an undamped structure has thousands.
MOST_EXAMINED, MOST_SLOW = 8, 4
# Rounding scatters a root of this multiplicity by 1 %, so a larger cluster proves nothing.
LARGEST_CLUSTER = 8
# Growth slower than these shares of a large component's speed counts as none. The first is about
# the least that a check can resolve. The second leaves room for lightly damped networks.
BARELY, SLIGHTLY = 2.0**-44, 2.0**-30

# The error of a gain is estimated from an inexact adjoint solve, so it is counted this many times,
GAIN_SAFETY = 32
# and believed only once it is this small a share of the gain.
NEGLIGIBLE_ERROR = 1e-8
# What an enclosure does to a gain or an eigenvalue is of first order, so it counts this often,
ENCLOSURE_SAFETY = 4
# and a gain is dropped if that is so large a share of it that the second order might matter.
LARGEST_BLUR = 1e-2
# Rounding must not put z inside the unit circle, where the gain can exceed the norm.
OUTWARD = 2.0**-49

# Modes are set aside as drift only within this share of the distance from rest to the next one.
APART = 1e-3
# A norm is called infinite only if this share of the terms of the drift's residue is left over.
CLEAR_SHARE = 1e-8
# No feedback moves a mode if changing each entry of A, E and B by this share of itself cancels it,
CANCELLED = 1e-13
# and it grows if it misses the boundary by this share of A, far more than rounding could move it.
CLEARLY = 1e-5

# Beyond this condition number, rounding the entries of E could make it singular.
SINGULAR_CONDITION = 1 / (4 * ROUNDING)
