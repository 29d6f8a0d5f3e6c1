/* Products of a row-major matrix `a`, whose rows hold n numbers, with `count` vectors at once. The
   work is cut into tiles, whose sums stay in registers while each loaded pack serves several. */
enum {
    /* A tile is this many vectors, by this many rows or packs. Its sums leave enough registers for
       the factors: there are sixteen, or thirty-two with eight lanes. */
    TILE_VECTORS = PK_LANES == 8 ? 5 : 3,
    TILE_WIDTH = 4,
    BAND_ROWS = 64 /* A transposed product takes this many rows at once, to stay in the cache. */
};

/* Vector c starts at in + c * in_stride, and its result at out + c * out_stride. */
typedef struct {
    const double *in;
    int in_stride;
    double *out;
    int out_stride;
} sg_operands;

/* The operands from vector c on, with the results from entry k on. */
SG_INLINE sg_operands operands_from(sg_operands x, int c, int k)
{
    x.in += c * x.in_stride;
    x.out += c * x.out_stride + k;
    return x;
}

/* Keep `v` in a register. Otherwise gcc loads it again for each product. */
SG_INLINE pack in_register(pack v)
{
#ifdef PK_X86
    __asm__("" : "+" PK_X86(v));
#endif
    return v;
}

/* One tile of `multiply`. Where it has too few `rows`, it repeats the first and drops the sum. */
SG_INLINE void dot_tile(int count, int rows, int n, const double *a, sg_operands x)
{
    const double *row[TILE_WIDTH];
    pack sums[TILE_VECTORS][TILE_WIDTH];
    const int packed = n - n % PK_LANES;
    SG_UNROLL for (int r = 0; r < TILE_WIDTH; r++)
        row[r] = a + (size_t)(r < rows ? r : 0) * (size_t)n;
    SG_UNROLL for (int c = 0; c < count; c++)
        SG_UNROLL for (int r = 0; r < TILE_WIDTH; r++)
            sums[c][r] = pk_splat(0.0);
    for (int k = 0; k < packed; k += PK_LANES) {
        pack v[TILE_VECTORS];
        SG_UNROLL for (int c = 0; c < count; c++)
            v[c] = in_register(pk_load(x.in + c * x.in_stride + k, 1));
        SG_UNROLL for (int r = 0; r < TILE_WIDTH; r++) {
            const pack w = in_register(pk_load(row[r] + k, 1));
            SG_UNROLL for (int c = 0; c < count; c++)
                sums[c][r] += w * v[c];
        }
    }
    SG_UNROLL for (int c = 0; c < count; c++)
        SG_UNROLL for (int r = 0; r < TILE_WIDTH; r++)
            if (r < rows) x.out[c * x.out_stride + r] = pk_total(sums[c][r]);
    for (int k = packed; k < n; k++)
        for (int c = 0; c < count; c++)
            for (int r = 0; r < TILE_WIDTH && r < rows; r++)
                x.out[c * x.out_stride + r] += row[r][k] * x.in[c * x.in_stride + k];
}

/* out = a in. Each tile is given its count as a constant, so that its loops unroll. */
SG_APART void multiply(int rows, int n, const double *a, int count, sg_operands x)
{
    for (int r = 0; r < rows; r += TILE_WIDTH) {
        const double *const top = a + (size_t)r * (size_t)n;
        int c = 0;
        for (; c + TILE_VECTORS <= count; c += TILE_VECTORS)
            dot_tile(TILE_VECTORS, rows - r, n, top, operands_from(x, c, r));
        for (; c + 2 <= count; c += 2) dot_tile(2, rows - r, n, top, operands_from(x, c, r));
        if (c < count) dot_tile(1, rows - r, n, top, operands_from(x, c, r));
    }
}

/* The same for a matrix that was gathered from sums. Its zeros are terms that a sum does not have,
   so a row that they have made NaN is summed again without them. */
SG_APART void multiply_gathered(int rows, int n, const double *a, int count, sg_operands x)
{
    multiply(rows, n, a, count, x);
    for (int c = 0; c < count; c++) {
        const sg_operands one = operands_from(x, c, 0);
        for (int r = 0; r < rows; r++) {
            if (!isnan(one.out[r])) continue;
            const double *const row = a + (size_t)r * (size_t)n;
            one.out[r] = 0.0;
            for (int k = 0; k < n; k++)
                one.out[r] += row[k] == 0.0 ? 0.0 : row[k] * one.in[k];
        }
    }
}

/* One tile of `add_transposed`: the first `packs` of each of `count` results. */
SG_INLINE void add_tile(int count, int packs, double sign, int rows, int n, const double *a,
    sg_operands x)
{
    pack sums[TILE_VECTORS][TILE_WIDTH];
    SG_UNROLL for (int c = 0; c < count; c++)
        SG_UNROLL for (int p = 0; p < packs; p++)
            sums[c][p] = pk_splat(0.0);
    for (int r = 0; r < rows; r++, a += n) {
        pack v[TILE_VECTORS];
        SG_UNROLL for (int c = 0; c < count; c++)
            v[c] = pk_splat(x.in[c * x.in_stride + r]);
        SG_UNROLL for (int p = 0; p < packs; p++) {
            const pack w = in_register(pk_load(a + p * PK_LANES, 1));
            SG_UNROLL for (int c = 0; c < count; c++)
                sums[c][p] += w * v[c];
        }
    }
    SG_UNROLL for (int c = 0; c < count; c++)
        SG_UNROLL for (int p = 0; p < packs; p++) {
            double *const out = x.out + c * x.out_stride + p * PK_LANES;
            pk_store(out, 1, pk_load(out, 1) + sign * sums[c][p]);
        }
}

/* out += sign a' in. The columns go by whole tiles, then by single packs, then one by one. */
SG_APART void add_transposed(double sign, int rows, int n, const double *a, int count,
    sg_operands operands)
{
    sg_operands x = operands;
    for (;; rows -= BAND_ROWS, a += BAND_ROWS * (size_t)n, x.in += BAND_ROWS) {
        const int band = rows < BAND_ROWS ? rows : BAND_ROWS;
        int k = 0;
        for (; k + TILE_WIDTH * PK_LANES <= n; k += TILE_WIDTH * PK_LANES) {
            int c = 0;
            for (; c + TILE_VECTORS <= count; c += TILE_VECTORS)
                add_tile(TILE_VECTORS, TILE_WIDTH, sign, band, n, a + k, operands_from(x, c, k));
            for (; c < count; c++)
                add_tile(1, TILE_WIDTH, sign, band, n, a + k, operands_from(x, c, k));
        }
        for (; k + PK_LANES <= n; k += PK_LANES)
            for (int c = 0; c < count; c++)
                add_tile(1, 1, sign, band, n, a + k, operands_from(x, c, k));
        for (; k < n; k++)
            for (int c = 0; c < count; c++)
                for (int r = 0; r < band; r++)
                    x.out[c * x.out_stride + k] +=
                        sign * a[(size_t)r * (size_t)n + (size_t)k] * x.in[c * x.in_stride + r];
        if (rows <= BAND_ROWS) break;
    }
}

/* out = a' in */
SG_INLINE void multiply_transposed(int n, int rows, const double *a, int count, sg_operands x)
{
    for (int c = 0; c < count; c++)
        memset(x.out + c * x.out_stride, 0, (size_t)n * sizeof *x.out);
    add_transposed(1.0, rows, n, a, count, x);
}

/* out = |a| in, for one vector. Entry (r, k) is at r * row_stride + k * stride. */
SG_INLINE void multiply_magnitudes(int rows, int n, const double *a, size_t row_stride,
    size_t stride, const double *in, double *out)
{
    const int packed = n - n % PK_LANES;
    for (int r = 0; r < rows; r++, a += row_stride) {
        pack sums = pk_splat(0.0);
        for (int k = 0; k < packed; k += PK_LANES)
            sums += pk_fabs(pk_load(a + (size_t)k * stride, (int)stride)) * pk_load(in + k, 1);
        out[r] = pk_total(sums);
        for (int k = packed; k < n; k++)
            out[r] += fabs(a[(size_t)k * stride]) * in[k];
    }
}
