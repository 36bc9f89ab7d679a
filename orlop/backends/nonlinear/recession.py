"""A direction in which every point of a program can move for ever while the objective improves.

Along it no quadratic function bends, no curve's input moves against its side, and each norm keeps its cone.
That proves a program with a point unbounded, convex or not. One that only a curved path leaves is not found.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from orlop.backends.certificates import recession_cone
from orlop.backends.nonlinear.draft import Growing
from orlop.backends.nonlinear.outer import CuttingPlanes
from orlop.backends.nonlinear.program import Affine, Products, Program
from orlop.backends.protocol import Outcome, Request, Settings
from orlop.model.arrays import Floats

# The cuts leave this much slack in a cone, so a smaller gain shows nothing.
_LEAST_GAIN = 1e-4


def improving_ray(program: Program, request: Request) -> Floats | None:
    """The ray in the model's own columns."""
    cone, width = recession_cone(program.linear), program.width
    lower, upper = cone.columns.lower.copy(), cone.columns.upper.copy()
    for each in program.curves:
        p, one_sided = each.exponents, each.floored != each.capped
        falls = (each.name == "exp") & each.floored & one_sided
        concave = (each.name == "log") | ((each.name == "power") & (p > 0) & (p < 1))
        positive = program.linear.columns.lower[each.inputs] >= 0
        rises = one_sided & np.where(each.capped, concave, (each.name == "power") & (p < 0) & positive)
        lower[each.inputs[~falls]] = upper[each.inputs[~rises]] = 0.0
        lower[each.outputs[each.floored]] = upper[each.outputs[each.capped]] = 0.0
    growing = Growing(replace(cone, columns=replace(cone.columns, lower=lower, upper=upper)))
    row, first, second, value = program.products
    keys = np.concatenate([row.astype(np.int64) * width + each for each in (first, second)])
    gradients = sparse.csr_array(
        (np.tile(value, 2), (np.unique(keys, return_inverse=True)[1], np.concatenate([second, first]))),
        (len(np.unique(keys)), width),
    )
    for matrix in (gradients, program.hessian):
        growing.rows(Affine(matrix, np.zeros(matrix.shape[0])), 0.0, 0.0)
    norms = tuple(replace(n, parts=Affine(n.parts.matrix, 0 * n.parts.offsets)) for n in program.norms)
    directions = replace(program, linear=growing.grown(), products=Products.join([]), curves=(), norms=norms)
    planes = CuttingPlanes(directions, request, Settings())
    outcome, _ = planes.solve(planes.cuts.linear, 1e-9)
    if outcome.ending != "optimal" or outcome.point is None:
        return None
    ray, costs = outcome.point[:width], cone.objective.sign * cone.objective.coefficients
    improves = np.abs(ray).max() > 0.5 and costs @ ray < -_LEAST_GAIN * (np.abs(costs) @ np.abs(ray))
    improves &= costs @ ray < -1e-7 * np.abs(costs).max()
    return program.back(Outcome("unbounded", ray=ray)).ray if improves else None
