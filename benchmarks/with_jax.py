"""JAX: whole batches through a compiled loop, with derivatives by nested jvp."""

import jax
import jax.numpy as jnp
from workloads import BETA, SIGMA, R, bumpy_torus, surface_g

jax.config.update("jax_enable_x64", True)


def along(f):
    return lambda c: jax.jvp(f, (c,), (jnp.ones_like(c),))[1]


def curve_g(f, c):
    e, a = jax.jvp(along(f), (c,), (jnp.ones_like(c),))
    square = sum(v * v for v in e)
    return -sum(v * w for v, w in zip(e, a, strict=True)) / (square * jnp.sqrt(square))


def lorenz(x, y, z):
    return SIGMA * (y - x), x * (R - z) - y, x * y - BETA * z


def midpoint(_, s):
    half = [v + 0.001 * k for v, k in zip(s, lorenz(*s), strict=True)]
    return tuple(v + 0.002 * k for v, k in zip(s, lorenz(*half), strict=True))


def kick(_, s):
    p = s[1] + 0.9 * jnp.sin(s[0])
    return s[0] + p, p


def in_blocks(f, points):
    """Blocks that fit in the cache are faster than one pass over the batch for each step."""
    return jax.lax.map(f, points.reshape(-1, 1024)).ravel()


@jax.jit
def curve(points):
    def flow(c):
        return jax.lax.fori_loop(0, 200, midpoint, (c, c, jnp.full_like(c, 28)))

    return in_blocks(lambda c: curve_g(flow, c), points)


@jax.jit
def standard_map(points):
    def flow(c):
        return jax.lax.fori_loop(0, 20, kick, (c, jnp.full_like(c, 0.5)))

    return in_blocks(lambda c: curve_g(flow, c), points)


@jax.jit
def chart(points):
    def by(k, f):
        def derivative(u, v):
            return jax.jvp(f, (u, v), (jnp.full_like(u, 1 - k), jnp.full_like(u, k)))[1]

        return derivative

    e1, e2 = (by(k, lambda u, v: bumpy_torus(u, v, jnp)) for k in (0, 1))
    jet = [f(points[:, 0], points[:, 1]) for f in (e1, e2, by(0, e1), by(1, e1), by(1, e2))]
    return jnp.stack(surface_g(*jet, jnp.sqrt), axis=-1)
