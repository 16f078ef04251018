"""Minimise ½‖Hx − b‖² + μΣ‖(Dx)ᵢⱼ‖ over 0 ≤ x ≤ 1, for the 5 × 5 mean H and the differences D.

Hx replaces each pixel by the mean of the 5 × 5 pixels around it. (Dx)ᵢⱼ holds the two differences between
pixel (i, j) and its next neighbours, down and across. There are two formulations:

- "with K": A is the box, and C is the penalty, which acts on Kx = Dx.
- "lifted": a point stacks x on the two components of p. A is the box on x and the penalty on p, and C is the
  graph {p = Dx}.
"""

from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray
from pydantic import Field
from scipy import sparse

import benchsplit as bs
from benchsplit.operators import differences, differences_adjoint, moving_mean

Array = NDArray[np.float64]
WIDTH = 5
MOST_PIXELS = 2048**2  # a run needs up to 1 kB of memory for each pixel
_DAMPING = 1e-9  # added to H's squared eigenvalues before dividing. Any value gives a valid bound


def deblur(
    n: Annotated[int, Field(ge=2, le=2048)] | None = 128,
    dataset: bs.Dataset | None = None,
    mu: Annotated[float, Field(gt=0)] = 0.005,
    noise: Annotated[float, Field(ge=0)] = 0.02,
    seed: Annotated[int, Field(ge=0)] = 0,
    rescale: bool = False,
) -> bs.Problem:
    """Deblurring with total variation.

    Args:
        n: The side of a generated picture, in pixels.
        dataset: A sharp picture of your own, in place of a generated one.
        mu: The weight of the total variation.
        noise: The deviation of the noise that is added after blurring.
        seed: For the generated picture and the noise.
        rescale: Whether to stretch your picture's levels, so that its darkest is 0 and its brightest 1.
    """
    rng = np.random.default_rng(seed)
    if rescale and dataset is None:
        raise bs.InputError("rescale stretches the levels of a picture of your own, so it needs a dataset.")
    given = None if dataset is None else dataset.picture(rescale=rescale, most_pixels=MOST_PIXELS)
    truth = _discs(n or 128, rng) if given is None else given.levels
    b = moving_mean(truth, WIDTH) + noise * rng.standard_normal(truth.shape)
    blurred_b = moving_mean(b, WIDTH)  # Hᵀb, since H is symmetric
    gradient_in_p = np.zeros((2, *b.shape))
    box = bs.operators.box(0, 1)
    shrink = bs.operators.length_penalty(mu)
    # H is a convolution, so its eigenvalues are the Fourier transform of its response to one pixel.
    one_pixel = np.zeros(b.shape)
    one_pixel[0, 0] = 1.0
    eigenvalues = np.fft.rfft2(moving_mean(one_pixel, WIDTH)).real

    def fit(x: Array) -> float:
        error = moving_mean(x, WIDTH) - b
        return float(np.vdot(error, error)) / 2

    def gradient(x: Array) -> Array:
        return moving_mean(x, WIDTH, times=2) - blurred_b

    def objective(x: Array) -> float:
        field = differences(x)
        lengths = np.sqrt(np.einsum("ijk,ijk->jk", field, field))
        return fit(x) + mu * float(lengths.sum())

    def psnr(x: Array) -> float:
        error = x - truth
        mean_square = max(np.vdot(error, error) / x.size, 1e-30)  # so that a perfect picture's is finite
        return float(-10 * np.log10(mean_square))

    def bounds(y: Array, a: Array, _: Array) -> tuple[Array, float]:
        # A's value holds a multiplier for the box, and one u for the penalty, whose vectors have length ≤ μ.
        # So the penalty is at least ⟨u, Dx⟩. And for any s, the fit is at least ⟨s, Hx − b⟩ − ½‖s‖². Over the
        # box, the least sum of the two is Σ min(Hs + Dᵀu, 0) − ⟨s, s/2 + b⟩.
        x, box_multiplier, u = y[0], a[0], a[1:]
        adjoint_u = differences_adjoint(u)
        # At a solution s = Hx − b. Elsewhere, s is corrected to cancel the residual of the optimality
        # condition, which makes the bound's error second order. H is nearly singular, so H⁻¹ is damped.
        residual = np.fft.rfft2(gradient(x) + adjoint_u + box_multiplier)
        correction = np.fft.irfft2(residual * eigenvalues / (eigenvalues**2 + _DAMPING), b.shape)
        s = moving_mean(x, WIDTH) - b - correction
        slopes = moving_mean(s, WIDTH) + adjoint_u
        return x, float(np.minimum(slopes, 0).sum() - np.vdot(s, s / 2 + b))

    lifted = bs.Inclusion(
        resolvent_a=lambda v, step: np.concatenate((box(v[:1], step), shrink(v[1:], step))),
        forward=lambda v: np.concatenate((gradient(v[0])[np.newaxis], gradient_in_p)),
        resolvent_c=bs.operators.differences_graph(),
        beta=1.0,
        start=np.zeros((3, *b.shape)),
        smooth_value=lambda v: fit(v[0]),
        convex=True,
    )
    with_k = bs.Inclusion(
        resolvent_a=box,
        forward=gradient,
        resolvent_c=shrink,
        linear=(differences, differences_adjoint),
        linear_norm=np.sqrt(8),  # ‖D‖² ≤ 4 + 4, since the differences in one direction have a norm of up to 2
        beta=1.0,
        start=np.zeros(b.shape),
        smooth_value=fit,
        convex=True,
    )
    forms = [
        # Where the box does not bind, the error in the mean level shrinks by the factor |1 − γ| in each
        # iteration. So γ keeps away from 2.
        bs.Form(lifted, answer=lambda x, y: y[0], step=1.9, name="lifted"),
        # The penalty's multipliers have lengths up to μ, and a primal–dual method moves them with the step
        # size 1/(8γ). So a good γ is proportional to 1/μ.
        bs.Form(with_k, step=min(1.5, 0.01 / mu), name="with K"),
    ]
    return bs.Problem(
        forms,
        objective=objective,
        violation=lambda x: max(-x.min(), x.max() - 1, 0.0),
        metrics={"psnr": psnr},
        bounds=bounds,
        picture=lambda x: x,
        beside={"truth": truth, "blurred": b},
        models={"conic": lambda: _program(b, mu)},
        notes=() if given is None else given.notes,
        warnings=() if given is None else given.warnings,
    )


def _program(b: Array, mu: float) -> bs.models.ConicProgram:
    """For outside solvers: minimise ½‖r‖² + μΣt over (x, h, r, t), with r = Hx − b and tᵢⱼ ≥ ‖(Dx)ᵢⱼ‖.

    The variable h is the mean of x along rows, and Hx is the mean of h along columns. So each equation has
    5 + 1 entries. Writing r = Hx − b directly would take 25 + 1.
    """
    size = b.size
    pixels = np.arange(size).reshape(b.shape)
    # Multiplying the variable by one of these matrices picks out that part of it.
    x, h, r, t = (sparse.eye_array(size, 4 * size, k=part * size, format="csr") for part in range(4))

    def shifted(part: Any, offset: int, axis: int) -> Any:
        """For each pixel, the part's value at this offset from it."""
        return part[np.roll(pixels, -offset, axis).ravel()]

    def mean_along(part: Any, axis: int) -> Any:
        offsets = range(-(WIDTH // 2), WIDTH // 2 + 1)
        return sum(shifted(part, offset, axis) for offset in offsets) / WIDTH

    equations = [h - mean_along(x, axis=1), mean_along(h, axis=0) - r]
    # Each pixel's cone takes three consecutive rows: its t, and its two differences.
    by_component = sparse.vstack([t, shifted(x, 1, axis=0) - x, shifted(x, 1, axis=1) - x], format="csr")
    by_pixel = by_component[np.arange(3 * size).reshape(3, size).T.ravel()]
    cones: list[tuple[bs.models.Cone, int]] = [("zero", 2 * size), ("nonnegative", 2 * size)]
    return bs.models.ConicProgram(
        quadratic=r.T @ r,
        linear=np.repeat([0.0, mu], [3 * size, size]),
        matrix=sparse.vstack([*equations, -x, x, -by_pixel]),
        offset=np.r_[np.zeros(size), b.ravel(), np.zeros(size), np.ones(size), np.zeros(3 * size)],
        cones=cones + [("second-order", 3)] * size,
        answer=lambda variable: variable[:size].reshape(b.shape).clip(0, 1),
    )


def _discs(n: int, rng: np.random.Generator) -> Array:
    """Twelve discs of random place, size and grey level, on a black square."""
    image = np.zeros((n, n))
    positions = (np.arange(n) + 0.5) / n
    for row, column, size, level in rng.uniform(size=(12, 4)):
        squared_distances = np.add.outer((positions - row) ** 2, (positions - column) ** 2)
        radius = 0.05 + 0.2 * size
        image[squared_distances <= radius**2] = level
    return image


bs.register_problem(
    "deblur", deblur, protocol="fair", gap=1e-4, self_contained=True, rivals=(("dataset", "n"),)
)
