/* Products of a matrix `a`, whose rows hold n numbers, with `count` vectors. The vectors lie `in_gap`
   apart and the results `out_gap`. A tile of twelve sums stays in the registers. */

/* In a register. Otherwise gcc loads it again for each product. */
SG_INLINE pack held(pack v)
{
#ifdef PK_X86
    __asm__("" : "+" PK_X86(v));
#endif
    return v;
}

SG_INLINE void dot_tile(int count, int rows, int n, const double *a, const double *in, int in_gap, double *out, int out_gap)
{
    const double *row[4];
    pack sums[3][4];
    const int packs = n - n % PK_LANES;
    SG_UNROLL for (int r = 0; r < 4; r++) row[r] = a + (size_t)(r < rows ? r : 0) * (size_t)n;
    SG_UNROLL for (int c = 0; c < count; c++) SG_UNROLL for (int r = 0; r < 4; r++) sums[c][r] = pk_splat(0.0);
    for (int k = 0; k < packs; k += PK_LANES) {
        pack v[3];
        SG_UNROLL for (int c = 0; c < count; c++) v[c] = held(pk_load(in + c * in_gap + k, 1));
        SG_UNROLL for (int r = 0; r < 4; r++) {
            const pack w = held(pk_load(row[r] + k, 1));
            SG_UNROLL for (int c = 0; c < count; c++) sums[c][r] += w * v[c];
        }
    }
    SG_UNROLL for (int c = 0; c < count; c++) SG_UNROLL for (int r = 0; r < 4; r++)
        if (r < rows) out[c * out_gap + r] = pk_total(sums[c][r]);
    for (int k = packs; k < n; k++) for (int c = 0; c < count; c++) for (int r = 0; r < 4 && r < rows; r++)
        out[c * out_gap + r] += row[r][k] * in[c * in_gap + k];
}

/* out = a in */
SG_APART void multiply(int rows, int n, const double *a, int count, const double *in, int in_gap, double *out, int out_gap)
{
    for (int r = 0; r < rows; r += 4) {
        const double *const own = a + (size_t)r * (size_t)n;
        for (int c = 0; c < count; c += 3) {
            if (count - c > 2) dot_tile(3, rows - r, n, own, in + c * in_gap, in_gap, out + c * out_gap + r, out_gap);
            else if (count - c == 2) dot_tile(2, rows - r, n, own, in + c * in_gap, in_gap, out + c * out_gap + r, out_gap);
            else dot_tile(1, rows - r, n, own, in + c * in_gap, in_gap, out + c * out_gap + r, out_gap);
        }
    }
}

/* The same for a matrix that was gathered from sums. Its zeros are terms that a sum does not have,
   so a row that they have made NaN is summed again without them. */
SG_APART void multiply_gathered(int rows, int n, const double *a, int count, const double *in, int in_gap, double *out, int out_gap)
{
    multiply(rows, n, a, count, in, in_gap, out, out_gap);
    for (int c = 0; c < count; c++, in += in_gap, out += out_gap) {
        for (int r = 0; r < rows; r++) {
            if (!isnan(out[r])) continue;
            const double *const row = a + (size_t)r * (size_t)n;
            out[r] = 0.0;
            for (int k = 0; k < n; k++) out[r] += row[k] == 0.0 ? 0.0 : row[k] * in[k];
        }
    }
}

SG_INLINE void add_tile(int count, int packs, double sign, int rows, int n, const double *a, const double *in, int in_gap, double *out, int out_gap)
{
    pack sums[3][4];
    SG_UNROLL for (int c = 0; c < count; c++) SG_UNROLL for (int p = 0; p < packs; p++) sums[c][p] = pk_splat(0.0);
    for (int r = 0; r < rows; r++, a += n) {
        pack v[3];
        SG_UNROLL for (int c = 0; c < count; c++) v[c] = pk_splat(in[c * in_gap + r]);
        SG_UNROLL for (int p = 0; p < packs; p++) {
            const pack w = held(pk_load(a + p * PK_LANES, 1));
            SG_UNROLL for (int c = 0; c < count; c++) sums[c][p] += w * v[c];
        }
    }
    SG_UNROLL for (int c = 0; c < count; c++) SG_UNROLL for (int p = 0; p < packs; p++) {
        double *const own = out + c * out_gap + p * PK_LANES;
        pk_store(own, 1, pk_load(own, 1) + sign * sums[c][p]);
    }
}

/* out += sign a' in. A band of rows at a time, which stays in the cache. */
SG_APART void add_transposed(double sign, int rows, int n, const double *a, int count, const double *in, int in_gap, double *out, int out_gap)
{
    for (;; rows -= 64, a += 64 * (size_t)n, in += 64) {
        const int band = rows < 64 ? rows : 64;
        int k = 0;
        for (; k + 4 * PK_LANES <= n; k += 4 * PK_LANES) {
            int c = 0;
            for (; c + 3 <= count; c += 3) add_tile(3, 4, sign, band, n, a + k, in + c * in_gap, in_gap, out + c * out_gap + k, out_gap);
            for (; c < count; c++) add_tile(1, 4, sign, band, n, a + k, in + c * in_gap, in_gap, out + c * out_gap + k, out_gap);
        }
        for (; k + PK_LANES <= n; k += PK_LANES) for (int c = 0; c < count; c++)
            add_tile(1, 1, sign, band, n, a + k, in + c * in_gap, in_gap, out + c * out_gap + k, out_gap);
        for (; k < n; k++) for (int c = 0; c < count; c++) for (int r = 0; r < band; r++)
            out[c * out_gap + k] += sign * a[(size_t)r * (size_t)n + (size_t)k] * in[c * in_gap + r];
        if (rows <= 64) break;
    }
}

/* out = a' in */
SG_INLINE void multiply_transposed(int n, int rows, const double *a, int count, const double *in, int in_gap, double *out, int out_gap)
{
    for (int c = 0; c < count; c++) memset(out + c * out_gap, 0, (size_t)n * sizeof *out);
    add_transposed(1.0, rows, n, a, count, in, in_gap, out, out_gap);
}

/* out = |a| in, for one vector. Entry (r, k) is at r * row_gap + k * gap. */
SG_INLINE void multiply_magnitudes(int rows, int n, const double *a, size_t row_gap, size_t gap, const double *in, double *out)
{
    const int packs = n - n % PK_LANES;
    for (int r = 0; r < rows; r++, a += row_gap) {
        pack sums = pk_splat(0.0);
        for (int k = 0; k < packs; k += PK_LANES) sums += pk_fabs(pk_load(a + (size_t)k * gap, (int)gap)) * pk_load(in + k, 1);
        out[r] = pk_total(sums);
        for (int k = packs; k < n; k++) out[r] += fabs(a[(size_t)k * gap]) * in[k];
    }
}
