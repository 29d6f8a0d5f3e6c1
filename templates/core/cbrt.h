/* libm's cube root misses many perfect cubes by a unit. Their roots have at most 18 bits. */
SG_INLINE vec sg_cbrt(vec x)
{
    const vec root = sg_library_cbrt(x);
    const vec short_root = sg_from_bits((sg_bits(root) + (UINT64_C(1) << 33)) >> 34 << 34);
    return sg_select((short_root * short_root * short_root == x) & (sg_fabs(x) > 0x1p-1000) & (sg_fabs(x) < SG_INF), short_root, root);
}
