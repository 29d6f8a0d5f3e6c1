SG_INLINE double dot(int n, const double *a, const double *b)
{
    pack first = pk_splat(0.0), second = first; /* Two sums, as one alone would wait on itself. */
    const int pairs = n - n % (2 * PK_LANES), packs = n - n % PK_LANES;
    for (int k = 0; k < pairs; k += 2 * PK_LANES) {
        first += pk_load(a + k, 1) * pk_load(b + k, 1);
        second += pk_load(a + k + PK_LANES, 1) * pk_load(b + k + PK_LANES, 1);
    }
    if (pairs < packs) first += pk_load(a + pairs, 1) * pk_load(b + pairs, 1);
    double sum = pk_total(first + second);
    for (int k = packs; k < n; k++) sum += a[k] * b[k];
    return sum;
}

SG_INLINE double largest(int n, const double *a)
{
    pack sizes = pk_splat(0.0);
    const int packs = n - n % PK_LANES;
    for (int k = 0; k < packs; k += PK_LANES) sizes = pk_max(sizes, pk_fabs(pk_load(a + k, 1)));
    double size = 0.0;
    PK_EACH_LANE(l) size = sg_max(size, PK_LANE(sizes, l));
    for (int k = packs; k < n; k++) size = sg_max(size, fabs(a[k]));
    return size;
}

SG_INLINE int all_finite(int n, const double *a)
{
    pack zeros = pk_splat(0.0);
    const int packs = n - n % PK_LANES;
    for (int k = 0; k < packs; k += PK_LANES) zeros += 0.0 * pk_load(a + k, 1);
    double zero = pk_total(zeros);
    for (int k = packs; k < n; k++) zero += 0.0 * a[k];
    return zero == 0.0;
}

/* b -= scale a */
SG_INLINE void subtract(int n, double scale, const double *a, double *b)
{
    const int packs = n - n % PK_LANES;
    for (int k = 0; k < packs; k += PK_LANES) pk_store(b + k, 1, pk_load(b + k, 1) - scale * pk_load(a + k, 1));
    for (int k = packs; k < n; k++) b[k] -= scale * a[k];
}
