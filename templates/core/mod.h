/* a mod b with the sign of b, rounded once. */
SG_APART vec sg_mod_by_lane(vec a, vec b)
{
    for (int l = 0; l < SG_LANES; l++) {
        const double divisor = LANE(b, l);
        const double r = fmod(LANE(a, l), divisor);
        LANE(a, l) = r != 0.0 && (r < 0.0) != (divisor < 0.0) ? r + divisor : r + 0.0;
    }
    return a;
}

SG_INLINE vec sg_mod(vec a, vec b)
{
#ifdef SG_HAS_FMA
    /* This is right unless the quotient was rounded across an integer, which puts r out of
       range. */
    vec r = sg_fma(-sg_floor(a / b), b, a);
    const mask fits = ((r >= 0.0) & (r < b)) | ((r <= 0.0) & (r > b));
    if (SG_RARE(sg_any(sg_not(fits))))
        r = sg_select(fits, r, sg_mod_by_lane(a, b));
    return r;
#else
    return sg_mod_by_lane(a, b);
#endif
}
