/* Operations on arrays of n numbers. Each takes whole packs, and then the rest one by one. */
SG_INLINE double dot(int n, const double *a, const double *b)
{
    /* There are two sums, as each addition to a single one would wait for the last. */
    pack first = pk_splat(0.0);
    pack second = first;
    const int paired = n - n % (2 * PK_LANES);
    const int packed = n - n % PK_LANES;
    for (int k = 0; k < paired; k += 2 * PK_LANES) {
        first += pk_load(a + k, 1) * pk_load(b + k, 1);
        second += pk_load(a + k + PK_LANES, 1) * pk_load(b + k + PK_LANES, 1);
    }
    if (paired < packed)
        first += pk_load(a + paired, 1) * pk_load(b + paired, 1);
    double sum = pk_total(first + second);
    for (int k = packed; k < n; k++) sum += a[k] * b[k];
    return sum;
}

/* The maximum norm. */
SG_INLINE double largest(int n, const double *a)
{
    pack sizes = pk_splat(0.0);
    const int packed = n - n % PK_LANES;
    for (int k = 0; k < packed; k += PK_LANES)
        sizes = pk_max(sizes, pk_fabs(pk_load(a + k, 1)));
    double size = 0.0;
    PK_EACH_LANE(l) size = sg_max(size, PK_LANE(sizes, l));
    for (int k = packed; k < n; k++)
        size = sg_max(size, fabs(a[k]));
    return size;
}

/* Zero times an infinity or a NaN is NaN. */
SG_INLINE int all_finite(int n, const double *a)
{
    pack zeros = pk_splat(0.0);
    const int packed = n - n % PK_LANES;
    for (int k = 0; k < packed; k += PK_LANES)
        zeros += 0.0 * pk_load(a + k, 1);
    double zero = pk_total(zeros);
    for (int k = packed; k < n; k++) zero += 0.0 * a[k];
    return zero == 0.0;
}

/* b -= scale a */
SG_INLINE void subtract(int n, double scale, const double *a, double *b)
{
    const int packed = n - n % PK_LANES;
    for (int k = 0; k < packed; k += PK_LANES)
        pk_store(b + k, 1, pk_load(b + k, 1) - scale * pk_load(a + k, 1));
    for (int k = packed; k < n; k++) b[k] -= scale * a[k];
}
