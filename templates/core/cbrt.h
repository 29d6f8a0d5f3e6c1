/* libm's cube root misses many perfect cubes by a unit. Their roots have at most 18 bits, so its
   root is rounded to one more than that, and taken if its cube is exact. */
#define SG_CBRT_DROPPED 34 /* of the 53 bits */
#define SG_CBRT_LEAST 0x1p-1000 /* Near underflow, a cube may only seem exact. */

SG_INLINE vec sg_cbrt(vec x)
{
    const vec root = sg_library_cbrt(x);
    const sg_word bits = sg_bits(root) + (UINT64_C(1) << (SG_CBRT_DROPPED - 1));
    const vec rounded = sg_from_bits(bits >> SG_CBRT_DROPPED << SG_CBRT_DROPPED);
    const mask ordinary = (sg_fabs(x) > SG_CBRT_LEAST) & (sg_fabs(x) < SG_INF);
    return sg_select((rounded * rounded * rounded == x) & ordinary, rounded, root);
}
