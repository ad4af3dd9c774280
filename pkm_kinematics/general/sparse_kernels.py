"""Solve the linearised equations in least squares, limb by limb.

The matrix is Bᵀ J, where J is the Jacobian and B the one of the step before. With B = J these are
the normal equations. Otherwise they give the same step wherever an exact one exists, and more: a
pivot turns negative if a limb or the platform has passed through a singularity between B and J.
"""

from pkm_core.jit import subroutine

from ..rods.vectors import dot
from .spatial import ZERO, add_scaled, inner, put_screw, screw, vector
from .tables import NO_ROTATION, Tables, Work

# A pivot is the square of a singular value. Below this it is rounding.
_LEAST_PIVOT = 1e-14
# Another joint is held once an idle spin moves it this many times faster than the held one.
_BETTER_HOLD = 2.0


@subroutine
def remember(work: Work) -> None:
    """Make the present Jacobian the one before."""
    for e in range(len(work.columns)):
        put_screw(work.columns[e].before, screw(work.columns[e].now))


@subroutine
def factor(tables: Tables, work: Work, damping: float) -> float:
    """Build and factor the matrix as L U. Return the least pivot."""
    entries, fill, columns, factors = tables.entries, tables.fill, work.columns, work.factors
    for p in range(len(tables.pivots)):
        pivot = tables.pivots[p]
        k, body = pivot.joint, work.bodies[pivot.joint]
        factors[k, k] = body.stiffness * body.stiffness + body.held + damping
        for f in range(pivot.first, pivot.last):
            factors[k, fill[f]] = factors[fill[f], k] = 0.0
    for c in range(len(tables.constraints)):
        first, last = tables.constraints[c].first, tables.constraints[c].last
        for a in range(first, last):
            i, before = entries[a].joint, screw(columns[a].before)
            if tables.constraints[c].kind == NO_ROTATION:
                for b in range(first, last):
                    factors[i, entries[b].joint] += dot(before[0], vector(columns[b].now.linear))
            else:
                for b in range(first, last):
                    factors[i, entries[b].joint] += inner(before, screw(columns[b].now))
    least = 1.0
    for p in range(len(tables.pivots)):
        pivot = tables.pivots[p]
        k, first, last = pivot.joint, pivot.first, pivot.last
        least = min(least, factors[k, k])
        factors[k, k] = inverse = 1.0 / max(factors[k, k], _LEAST_PIVOT)
        for a in range(first, last):
            i = fill[a]
            factors[i, k] = share = factors[i, k] * inverse
            for b in range(first, last):
                factors[i, fill[b]] -= share * factors[k, fill[b]]
    return least


@subroutine
def correct(tables: Tables, work: Work) -> None:
    """Fill in the dimensionless step that cancels the errors, with the result of `factor`."""
    fill, factors, step = tables.fill, work.factors, work.step
    for j in range(len(step)):
        body = work.bodies[j]
        step[j] = -(body.stiffness + body.held) * body.error
    for c in range(len(tables.constraints)):
        constraint, error = tables.constraints[c], screw(work.rows[c].error)
        for e in range(constraint.first, constraint.last):
            step[tables.entries[e].joint] -= inner(screw(work.columns[e].before), error)
    for p in range(len(step)):
        pivot = tables.pivots[p]
        k, value = pivot.joint, step[pivot.joint]
        for f in range(pivot.first, pivot.last):
            step[fill[f]] -= factors[fill[f], k] * value
    for p in range(len(step) - 1, -1, -1):
        pivot = tables.pivots[p]
        k, value = pivot.joint, step[pivot.joint]
        for f in range(pivot.first, pivot.last):
            value -= factors[k, fill[f]] * step[fill[f]]
        step[k] = value * factors[k, k]


@subroutine
def scale_goal_errors(work: Work, share: float) -> None:
    """Scale the errors of the slots that are held, but not those of the loops."""
    tool = work.rows[len(work.rows) - 1].error
    put_screw(tool, add_scaled((ZERO, ZERO), share, screw(tool)))
    for j in range(len(work.bodies)):
        work.bodies[j].error *= share


@subroutine
def clear_errors(work: Work) -> None:
    for c in range(len(work.rows)):
        put_screw(work.rows[c].error, (ZERO, ZERO))
    for j in range(len(work.bodies)):
        work.bodies[j].error = 0.0


@subroutine
def hold_idle_spins(tables: Tables, work: Work) -> None:
    """Make sure that each idle spin is held at a joint that it moves well. Clears the errors.

    A ball joint with one of its three axes held has singularities that the ball has not.
    """
    bodies, step = work.bodies, work.step
    clear_errors(work)
    for j in range(len(step)):
        if bodies[j].held:
            bodies[j].error = -1.0
            correct(tables, work)
            bodies[j].error = 0.0
            best, most = j, _BETTER_HOLD
            for other in range(len(step)):
                if tables.joints[other].idle and not bodies[other].held and abs(step[other]) > most:
                    best, most = other, abs(step[other])
            if best != j:
                bodies[j].held, bodies[best].held = 0, 1
                remember(work)
                factor(tables, work, 0.0)
