"""Linear maps on an image, which is a matrix whose edges wrap around.

In this file D is the difference operator, and not an inclusion's fourth operator.
"""

from functools import lru_cache

import numpy as np

from benchsplit.core.errors import InputError
from benchsplit.core.inclusion import Resolvent
from benchsplit.core.space import Array
from benchsplit.operators.arguments import floating


def moving_mean(image: Array, width: int, *, times: int = 1) -> Array:
    """The centred mean over width × width pixels, which wraps around. It is its own adjoint.

    Args:
        image: A matrix.
        width: The window's side, an odd number.
        times: How often the mean is applied.
    """
    if width < 1 or width % 2 != 1 or times < 1:
        raise InputError(f"A moving mean needs an odd width and times ≥ 1, not {width!r} and {times!r}.")
    rows, columns = _sides(image)
    margin = times * (width // 2)
    padded = _wrapped(image, margin)
    padded_columns = columns + 2 * margin

    # In the flattened image, the pixel below is one row's length further on, and the pixel to the right is
    # the next. So both sums are over contiguous slices, which is fast. A sum that runs over the end of a
    # row is wrong, but it lands in the margin.
    flat = floating(padded.ravel())
    for _ in range(times):
        flat = _window_sums(flat, width, shift=padded_columns)
        flat = _window_sums(flat, width, shift=1)

    # View the first `columns` entries of each row, which leaves the margin out. `reshape` would not do, since
    # the last row has lost its margin and is shorter than the others.
    strides = padded_columns * flat.itemsize, flat.itemsize
    sums = np.ndarray((rows, columns), flat.dtype, flat, strides=strides)
    means: Array = sums * float(width) ** (-2 * times)
    return means


def _wrapped(image: Array, margin: int) -> Array:
    """The image with a margin on every side, which repeats the opposite side."""
    rows, columns = image.shape
    if margin > min(rows, columns):
        return np.pad(image, margin, mode="wrap")
    # np.pad would give the same, but take as long as all the sums.
    widened = np.concatenate((image[:, columns - margin :], image, image[:, :margin]), axis=1)
    return np.concatenate((widened[rows - margin :], widened, widened[:margin]))


def _sides(image: Array) -> tuple[int, ...]:
    if image.ndim != 2:
        raise InputError(f"An image must be a matrix, and this array has shape {image.shape}.")
    return image.shape


def _window_sums(flat: Array, width: int, shift: int) -> Array:
    """flat[i] + flat[i + shift] + … with an odd number `width` of terms, for each i at which they all exist.

    Adding the terms in pairs, and then the last one, halves the number of additions.
    """
    if width == 1:
        return flat
    count = len(flat) - (width - 1) * shift
    pairs = flat[:-shift] + flat[shift:]
    sums = flat[-count:] + pairs[:count]
    for first in range(2 * shift, (width - 1) * shift, 2 * shift):
        sums += pairs[first : first + count]
    return sums


def differences(image: Array) -> Array:
    """Dx: the forward differences down and to the right, stacked along a new first axis. ‖D‖² ≤ 8.

    Args:
        image: A matrix. Its last row and column are compared with its first.
    """
    image = floating(image)
    field = np.empty((2, *_sides(image)), image.dtype)
    down, right = field
    np.subtract(image[1:], image[:-1], out=down[:-1])
    np.subtract(image[0], image[-1], out=down[-1])
    # The flattened image is faster. It gets the last column wrong, which the line after corrects.
    flat = image.ravel()
    np.subtract(flat[1:], flat[:-1], out=right.ravel()[:-1])
    np.subtract(image[:, 0], image[:, -1], out=right[:, -1])
    return field


def differences_adjoint(field: Array) -> Array:
    """Dᵀp, for the D of `differences`.

    Args:
        field: p, of shape (2, rows, columns).
    """
    down, right = floating(field)
    image = np.empty(down.shape, down.dtype)
    # (Dᵀp)[i, j] = right[i, j − 1] − right[i, j] + down[i − 1, j] − down[i, j], where the indices wrap.
    flat = right.ravel()
    np.subtract(flat[:-1], flat[1:], out=image.ravel()[1:])
    np.subtract(right[:, -1], right[:, 0], out=image[:, 0])
    image -= down
    image[1:] += down[:-1]
    image[0] += down[-1]
    return image


def differences_graph() -> Resolvent:
    """Projection onto {p = Dx}, for a point of shape (3, rows, columns) that stacks x on p.

    The projection of (x₀, p₀) has x = (I + DᵀD)⁻¹(x₀ + Dᵀp₀).
    """
    from scipy import fft

    @lru_cache(maxsize=1)
    def inverse(rows: int, columns: int) -> Array:
        """The diagonal of (I + DᵀD)⁻¹ in the Fourier basis.

        At the frequencies (f, g), the eigenvalue of DᵀD is 4sin²(πf) + 4sin²(πg).
        """
        down, right = np.sin(np.pi * fft.fftfreq(rows)), np.sin(np.pi * fft.rfftfreq(columns))
        factors: Array = 1 / (1 + 4 * np.add.outer(down**2, right**2))
        return factors

    def project(v: Array, step: float) -> Array:
        if np.iscomplexobj(v):  # D is real, so the two parts are projected separately
            return project(v.real, step) + 1j * project(v.imag, step)
        spectrum = fft.rfft2(v[0] + differences_adjoint(v[1:]))
        spectrum *= inverse(*v.shape[1:])
        image = fft.irfft2(spectrum, v.shape[1:], overwrite_x=True)
        return np.concatenate((image[np.newaxis], differences(image)))

    return project
