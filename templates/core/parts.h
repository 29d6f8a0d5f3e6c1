/* The functions through which the parts meet. Each part's are defined together below. */

/* Start: the jets and the carries before the first step. */
SG_INLINE void start(const sg_block *blocks, int groups, const vec *in, const vec *par,
    vec *jets, vec *carries, vec *heap);

/* Motion: from the start to each report in turn; and the relative error that it controls, or 0. */
SG_ONCE void travel(const sg_batch *batch, vec *heap);
SG_INLINE double motion_error(const sg_call *call);

/* View: the jet that is reported on. */
SG_SIZED void view(const vec *restrict jet, vec time, const vec *par, vec *restrict seen,
    vec *heap);

/* Sink: take a sample before its tangents are factored and after, and return or be told where
   nothing has failed. It may also check the trajectories between steps. */
SG_INLINE mask sink_jet(const sg_sample *s, vec *heap);
SG_INLINE void sink_factors(const sg_sample *s, mask whole, vec *heap);
SG_INLINE void monitor_trajectories(sg_monitor *monitor, int64_t steps, vec elapsed, int groups,
    const vec *jets, vec *carries);

/* A motion calls this, which calls the view, the geometry and the sink. */
SG_REPORT void report(const sg_batch *batch, const sg_moment *moment, vec *jets, vec *carries,
    vec *heap);

/* What the caller's list of reports counts from: t0 if they are times, and else 0. */
SG_INLINE double report_origin(const sg_call *call);

/* How long after the warm-up report k comes, and how long after the start. */
SG_INLINE double report_offset(const sg_call *call, ptrdiff_t k)
{
    if (FIRST_REPORT < 0 && k < 0) return 0.0;
    return LISTED ? call->times[k] - report_origin(call) : (double)(k + 1) * call->every;
}

SG_INLINE double report_elapsed(const sg_call *call, ptrdiff_t k)
{
    return FIRST_REPORT < 0 ? report_offset(call, k) + call->warmup : report_offset(call, k);
}
