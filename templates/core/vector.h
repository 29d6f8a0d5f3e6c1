/* A vec holds SG_LANES doubles, and a mask says in which of them a comparison holds. */
#ifdef __FAST_MATH__
#error "Compile without -ffast-math: it removes the checks for NaN."
#endif

#ifndef SG_LANES
#if !defined(__GNUC__)
#define SG_LANES 1
#elif defined(_WIN32) && !defined(__clang__)
#define SG_LANES 2 /* gcc misaligns wider vectors on the Windows stack (its bug 54412). */
#elif defined(__AVX512F__)
#define SG_LANES 8
#elif defined(__AVX__)
#define SG_LANES 4
#elif defined(__SSE2__) || defined(__aarch64__)
#define SG_LANES 2
#else
#define SG_LANES 1
#endif
#endif

#ifdef __GNUC__
#define SG_INLINE static inline __attribute__((always_inline, unused))
#define SG_ONCE static /* For one caller. It is inlined too, but later, which builds faster. */
#define SG_APART static __attribute__((noinline, unused))
#define SG_RARE(condition) __builtin_expect(condition, 0)
#define SG_PREFETCH(address, bytes) \
    __builtin_prefetch((void *)((uintptr_t)(address) + (bytes)), 1)
#else
#define SG_INLINE static inline
#define SG_ONCE static
#define SG_APART static
#define SG_RARE(condition) (condition)
#define SG_PREFETCH(address, bytes) (void)0
#endif

#if defined(__clang__)
#pragma clang diagnostic ignored "-Wpass-failed"
#define SG_UNROLL _Pragma("clang loop unroll(full)")
#define SG_ROLLED _Pragma("clang loop unroll(disable)")
#elif defined(__GNUC__) && __GNUC__ >= 8
#define SG_UNROLL _Pragma("GCC unroll 64")
#define SG_ROLLED _Pragma("GCC unroll 1")
#else
#define SG_UNROLL
#define SG_ROLLED
#endif

#define EACH_LANE(l) SG_UNROLL for (int l = 0; l < SG_LANES; l++)

#if SG_LANES > 1
typedef double vec __attribute__((vector_size(8 * SG_LANES)));
typedef uint64_t sg_word __attribute__((vector_size(8 * SG_LANES)));
typedef __typeof__((vec){0} < (vec){0}) mask;
#define LANE(v, l) (v)[l]
SG_INLINE sg_word sg_bits(vec a) { return (sg_word)a; }
SG_INLINE vec sg_from_bits(sg_word a) { return (vec)a; }
SG_INLINE vec sg_splat(double a) { return a - (vec){0}; }
SG_INLINE mask sg_not(mask m) { return ~m; }
SG_INLINE vec sg_select(mask m, vec a, vec b)
{
    return (vec)((m & (mask)a) | (~m & (mask)b));
}
#else
typedef double vec;
typedef uint64_t sg_word;
typedef int mask;
#define LANE(v, l) (&(v))[l]
typedef union { vec value; sg_word bits; } sg_pun;
SG_INLINE sg_word sg_bits(vec a) { return (sg_pun){.value = a}.bits; }
SG_INLINE vec sg_from_bits(sg_word a) { return (sg_pun){.bits = a}.value; }
SG_INLINE vec sg_splat(double a) { return a; }
SG_INLINE mask sg_not(mask m) { return !m; }
SG_INLINE vec sg_select(mask m, vec a, vec b) { return m ? a : b; }
#endif

SG_INLINE int sg_any(mask m)
{
#if SG_LANES == 4 && defined(__AVX__)
    return __builtin_ia32_movmskpd256((vec)m) != 0;
#elif SG_LANES == 8 && defined(__AVX512F__)
    uint16_t found;
    __asm__("vptestmq{ %1, %1, %0| %0, %1, %1}" : "=k"(found) : "v"(m));
    return found != 0;
#else
    int64_t found = 0;
    EACH_LANE(l) found |= LANE(m, l);
    return found != 0;
#endif
}

/* One instruction where the CPU has it, and libm lane by lane elsewhere. Assembly serves because
   compilers disagree on their built-ins, and immintrin.h takes longer to read than a kernel. */
#if SG_LANES == 8 && defined(__AVX512F__)
#define SG_X86 "v"
#define SG_FLOOR "vrndscalepd"
#elif SG_LANES == 4 && defined(__AVX__)
#define SG_X86 "x"
#define SG_FLOOR "vroundpd"
#endif
#define SG_THREE "{ %2, %1, %0| %0, %1, %2}" /* The operands for AT&T, and for -masm=intel. */

SG_INLINE vec sg_sqrt(vec a)
{
#ifdef SG_X86
    __asm__("vsqrtpd{ %1, %0| %0, %1}" : "=" SG_X86(a) : SG_X86(a));
#else
    EACH_LANE(l) LANE(a, l) = sqrt(LANE(a, l));
#endif
    return a;
}

SG_INLINE vec sg_floor(vec a)
{
#ifdef SG_X86 /* Mode 9 rounds down, and raises no exception. */
    __asm__(SG_FLOOR " {$9, %1, %0|%0, %1, 9}" : "=" SG_X86(a) : SG_X86(a));
#else
    EACH_LANE(l) LANE(a, l) = floor(LANE(a, l));
#endif
    return a;
}

/* Both give b if either is NaN. */
#ifdef SG_X86
SG_INLINE vec sg_max(vec a, vec b)
{
    __asm__("vmaxpd " SG_THREE : "=" SG_X86(a) : SG_X86(a), SG_X86(b));
    return a;
}

SG_INLINE vec sg_min(vec a, vec b)
{
    __asm__("vminpd " SG_THREE : "=" SG_X86(a) : SG_X86(a), SG_X86(b));
    return a;
}
#else
SG_INLINE vec sg_max(vec a, vec b) { return sg_select(a > b, a, b); }
SG_INLINE vec sg_min(vec a, vec b) { return sg_select(a < b, a, b); }
#endif

#ifdef __has_builtin
#define SG_HAS_BUILTIN __has_builtin
#else
#define SG_HAS_BUILTIN(name) 0
#endif

/* a b + c, rounded once. Here built-ins serve, as the compiler can fold signs and loads into them. */
#if SG_LANES > 1 && (defined(__FMA__) || defined(__AVX512F__) || defined(__ARM_FEATURE_FMA))
#define SG_HAS_FMA
#if SG_HAS_BUILTIN(__builtin_elementwise_fma)
#define sg_fma(a, b, c) __builtin_elementwise_fma(a, b, c)
#elif SG_LANES == 8 && defined(__AVX512F__) /* In all lanes, and with the usual rounding. */
#define sg_fma(a, b, c) __builtin_ia32_vfmaddpd512_mask(a, b, c, 255, 4)
#elif SG_LANES == 4 && defined(__FMA__)
#define sg_fma(a, b, c) __builtin_ia32_vfmaddpd256(a, b, c)
#else
SG_INLINE vec sg_fma(vec a, vec b, vec c)
{
    EACH_LANE(l) c[l] = fma(a[l], b[l], c[l]);
    return c;
}
#endif
#endif

SG_INLINE vec sg_fabs(vec a) { return sg_from_bits(sg_bits(a) & (UINT64_MAX >> 1)); }
SG_INLINE vec sg_or_nan(mask m, vec a) { return sg_select(m, a, sg_splat(SG_NAN)); }
SG_INLINE mask sg_all_lanes(void) { return sg_splat(0.0) == 0.0; }
