"""The thresholds that tune for speed. None changes what is computed, beyond its last digits."""

# Lowering

# Above this many operations, a push loops over its directions, so that its code does not grow.
UNROLLED_PUSH = 400
# Blocks longer than this outgrow the nearer caches, and then adding two inputs again is cheaper
# than fetching their sum.
CACHED_BLOCK = 500
# Loops are looked for in a model with this many components, and a matrix with this many rows and
# columns is multiplied as a whole.
FEWEST_ROLLED = 24
# A run must fill the widest vector. What follows no rule is looped over through tables of indices,
# where that spares the compiler enough.
SHORTEST_RUN, FEWEST_GATHERED = 8, 16

# Printing

# Compile time grows faster than a function's length, so a routine is cut into parts this long.
PART = 600
# A chart's calls of libm run for all groups in turn, unless there are more than this: then the
# spills between them cost more than the overlap gains.
MOST_STAGED_CALLS = 12
# A loop with no more operations than this, in all, is left to be unrolled.
UNROLLED_LOOP = 1500
# Sparse factors are found, or used, in straight code if that takes no more operations than this.
WRITTEN_ELIMINATION = 2500
# With more zeros than this among its results, a routine clears them all at once.
MOST_STORED_ZEROS = 64

# The C

# The lanes go along one point's components if its jet is this large, it has this many components or
# tangents, and this share of its work lies in loops over neighbours in memory. Otherwise a batch is
# quicker with a point in each lane.
WIDE_JET, WIDE_BLOCK, WIDE_FRAME, WIDE_SHARE = 200, 64, 6, 0.6
# The most steps between two tests of a wide frame.
LONGEST_WIDE_RUN = 32
# Jets up to this size are unrolled, so that they stay in registers.
SMALL_JET = 32
# Up to this size, so are the stages of an adaptive method. Larger ones overflow the CPU's cache of
# instructions.
TINY_JET = 6
# Groups of vectors take turns to hide latency. No more than these help. Their jets must fit on the
# stack together, where the compiler can drop the stores that nothing reads.
MOST_GROUPS = 8
# Taking turns sends a chart's jet through memory. That pays only if it calls libm, and with no more
# lanes than this: wider vectors keep the CPU busy by themselves.
GROUPED_CHART_LANES = 4
# A routine is inlined while all its copies stay below this many operations, and sine and cosine
# while there are this many copies. Beyond that, builds slow down and the kernel does not speed up.
INLINE_OPERATIONS, INLINE_WAVES = 2500, 32
# Longer arrays go on the heap, as a thread's stack may be as small as 256 kB.
STACK_VECTORS = 96
# The steps between two tests of a single tangent. It can only leave the range of a double, which
# takes a stable method many steps.
SINGLE_TANGENT_RUN = 32
# A call of libm costs about this many operations.
CALL_OPERATIONS = 20
# The operations between polls of the caller: about a millisecond, which Ctrl-C does not feel.
POLL_OPERATIONS = 2**21
# A run in the main thread lets Python check for Ctrl-C at one in so many polls, as it may have to
# wait for the GIL.
POLLS_PER_SIGNAL_CHECK = 32

# Builds

# Where vectors are wider, calls on this many points or fewer get a second build, with so many lanes
# and a single group. Fewer lanes cost the CPU about as much, and eight up to twice as much.
FEW_POINTS = 4
# That build is made once such calls have taken as long as the first did, and at least this many
# seconds. So it can at most double the time of a program that stops just then.
LEAST_PATIENCE = 1.0
# An operation on a full vector takes at least this long, which tells a long call beforehand.
OPERATION_SECONDS = 2e-10

# Threads. Work is counted in operations on one point, of which a core does several a nanosecond.

# Below this, starting threads costs more than it saves.
ALONE = 4e6
# The same in seconds, for adaptive work, which is judged by the last call like it.
ALONE_SECONDS = 5e-4
# A chunk of a few milliseconds, so that threads seldom meet at the GIL.
CHUNK = 1e8
# A guess at the steps of an adaptive call, which only sizes its chunks.
ADAPTIVE_STEPS = 20
