/* One call of a kernel. Arrays are row-major. Report k of point i is row i * reports + k. */
typedef struct {
    const double *points;
    const double *params;         /* one value for each parameter */
    const double *const *columns; /* NULL, or for each parameter NULL or a value per point */
    const double *const *arrays;  /* the numbers of each array parameter; its value is an offset */
    const double *times;          /* NULL for reports at t0 + every, t0 + 2 every, ... */
    const double *frame;          /* where an unstable frame starts: m columns of n */
    size_t reports;
    double t0, every, warmup;     /* every and warmup have the sign of the direction of time */
    double dt;                    /* the longest step */
    double rtol, atol, max_steps;
    double settings[4];           /* for a sink that has any */
    double *out[16];              /* the sink's arrays, in its order */
    uint8_t *status;
    volatile int stop;            /* set by another thread to abandon the call */
} sg_call;

/* What belongs to one thread. */
typedef struct {
    volatile double progress;     /* the points done so far in this run, with a fraction */
    int64_t *counts;              /* a histogram, for a sink that keeps one */
    int (*check_signals)(void);   /* NULL, or a function that says whether to stop */
    unsigned polls;
} sg_worker;
