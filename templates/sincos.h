/* Sine and cosine from one reduction, as a derivative always needs both. */
typedef struct { vec sin, cos; } sg_wave;

SG_WAVE sg_wave sg_sincos(vec x)
{
#ifdef SG_HAS_FMA
    /* x = k pi/2 + r, with pi/2 in three parts. Adding 1.5 * 2^52 rounds to an integer and leaves
       k in the low bits. */
    const vec shifted = sg_fma(x, sg_splat(0.6366197723675814), sg_splat(0x1.8p52));
    const vec k = shifted - 0x1.8p52;
    vec r = sg_fma(k, sg_splat(-1.5707963267948966), x);
    r = sg_fma(k, sg_splat(-6.123233995736766e-17), r);
    r = sg_fma(k, sg_splat(1.4973849048591698e-33), r);

    /* Chebyshev fits in z = r^2 for |r| <= pi/4, grouped to shorten the chain of dependencies. */
    const vec z = r * r, z2 = z * z, z4 = z2 * z2;
    const vec odd = (-0.16666666666666666 + 0.008333333333330946 * z)
        + z2 * (-0.0001984126983675497 + 2.755731610068303e-06 * z)
        + z4 * (-2.5051131455427943e-08 + 1.5918101230273893e-10 * z);
    const vec even = (0.041666666666666664 - 0.0013888888888887395 * z)
        + z2 * (2.4801587298763433e-05 - 2.7557317270560326e-07 * z)
        + z4 * (2.0876146024689743e-09 - 1.1382614868556182e-11 * z);
    const vec s = r + (r * z) * odd, c = (1.0 - 0.5 * z) + z2 * even;

    const sg_word quadrant = sg_bits(shifted), sign = sg_bits(sg_splat(-0.0));
    const sg_word swap = (sg_bits(s) ^ sg_bits(c)) & -(quadrant & 1);
    sg_wave wave = {
        sg_from_bits(sg_bits(s) ^ ((quadrant << 62) & sign) ^ swap),
        sg_from_bits(sg_bits(c) ^ (((quadrant + 1) << 62) & sign) ^ swap),
    };
    const mask far = sg_fabs(x) > 0x1p30;
    if (SG_RARE(sg_any(far))) {
        wave.sin = sg_select(far, sg_library_sin(x), wave.sin);
        wave.cos = sg_select(far, sg_library_cos(x), wave.cos);
    }
#else
    const sg_wave wave = {sg_library_sin(x), sg_library_cos(x)};
#endif
    return wave;
}

SG_INLINE vec sg_sin(vec x) { return sg_sincos(x).sin; }
SG_INLINE vec sg_cos(vec x) { return sg_sincos(x).cos; }
