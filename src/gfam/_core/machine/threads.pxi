# Numbered tasks shared among threads that live for one call.
#
# Starting a thread costs about 30 microseconds, which only calls of a millisecond or more are asked to pay.
# In return there is no pool to keep alive, to shut down, or to lose in a fork.

cdef extern from "<pthread.h>" nogil:
    ctypedef struct pthread_t:
        pass
    int pthread_create(pthread_t*, void*, void* (*)(void*) noexcept nogil, void*)
    int pthread_join(pthread_t, void**)

from cpython.exc cimport PyErr_CheckSignals
from posix.time cimport CLOCK_MONOTONIC, clock_gettime, timespec

cdef extern from * nogil:
    """
    #define fetch_and_increment(counter) __atomic_fetch_add(counter, 1, __ATOMIC_RELAXED)
    #define store_atomically(counter, value) __atomic_store_n(counter, value, __ATOMIC_RELAXED)
    #define MAX_THREADS 256
    #define WORK_PER_THREAD 1000000
    #define SIGNAL_INTERVAL 0.1
    static __thread double signals_due;
    """
    Py_ssize_t fetch_and_increment(Py_ssize_t* counter)
    void store_atomically(Py_ssize_t* counter, Py_ssize_t value)
    enum: MAX_THREADS
    enum: WORK_PER_THREAD  # points times operations
    const double SIGNAL_INTERVAL  # seconds; taking the GIL from a busy Python thread costs 5 ms
    double signals_due            # when this thread next lets Python handle them

# JAX, and any library built with -ffast-math, have the processor flush subnormal numbers to zero.
cdef extern from * nogil:
    """
    #if defined(__x86_64__)
    #define FLUSHING 0x8040ul
    #define float_mode() __builtin_ia32_stmxcsr()
    #define set_float_mode(mode) __builtin_ia32_ldmxcsr(mode)
    #elif defined(__aarch64__)
    #define FLUSHING (1ul << 24)
    #define float_mode() ({ size_t mode; __asm__ volatile("mrs %0, fpcr" : "=r"(mode)); mode; })
    #define set_float_mode(mode) __asm__ volatile("msr fpcr, %0" : : "r"((size_t)(mode)) : "memory")
    #else
    #define FLUSHING 0ul
    #define float_mode() 0
    #define set_float_mode(mode)
    #endif
    """
    const size_t FLUSHING
    size_t float_mode()
    void set_float_mode(size_t mode)

# A task gets its number and registers of its own. Only a callback or a signal can make it fail, and neither
# happens in a helper thread.
ctypedef int (*Task)(void* context, Py_ssize_t number, vec* registers) except -1 nogil


cdef struct Crew:
    Task task
    void* context
    Py_ssize_t tasks, next_task, next_worker
    vec* registers
    Py_ssize_t registers_each


cdef int thread_limit = 1


def set_thread_limit(int limit):
    global thread_limit
    thread_limit = max(1, min(limit, MAX_THREADS))


def get_thread_limit():
    return thread_limit


cdef inline int threads_for(double work) noexcept nogil:
    return <int>max(1.0, min(<double>thread_limit, work / <double>WORK_PER_THREAD))


cdef int heed_signals() except -1 nogil:
    """Raise what a pending signal's handler raises, such as KeyboardInterrupt."""
    global signals_due
    cdef timespec clock
    clock_gettime(CLOCK_MONOTONIC, &clock)
    cdef double now = clock.tv_sec + 1e-9 * clock.tv_nsec
    if now > signals_due:
        signals_due = now + SIGNAL_INTERVAL
        with gil:
            PyErr_CheckSignals()
    return 0


cdef int work_through(Crew* crew) except -1 nogil:
    cdef vec* registers = crew.registers + fetch_and_increment(&crew.next_worker) * crew.registers_each
    cdef Py_ssize_t number = fetch_and_increment(&crew.next_task)
    while number < crew.tasks:
        crew.task(crew.context, number, registers)
        number = fetch_and_increment(&crew.next_task)
        if number < crew.tasks:
            heed_signals()
    return 0


cdef void* helper_main(void* crew) noexcept nogil:
    global signals_due
    signals_due = INF
    work_through(<Crew*>crew)
    return NULL


cdef int run_tasks(Task task, void* context, Py_ssize_t tasks, Py_ssize_t registers, int threads) except -1 nogil:
    cdef pthread_t helpers[MAX_THREADS]
    cdef int k, started = 0
    threads = max(1, min(threads, tasks))
    registers += 8  # keeps two workers off one cache line
    cdef void* memory = allocate(threads * registers * sizeof(vec) + 64)
    cdef Crew crew = Crew(task, context, tasks, 0, 0, <vec*>((<size_t>memory + 63) & ~<size_t>63), registers)
    cdef size_t mode = float_mode()
    if mode & FLUSHING:
        set_float_mode(mode & ~FLUSHING)  # which the helpers inherit
    while started < threads - 1 and pthread_create(&helpers[started], NULL, helper_main, &crew) == 0:
        started += 1
    try:
        work_through(&crew)
    finally:
        store_atomically(&crew.next_task, tasks)  # after a failure, the helpers start nothing more
        for k in range(started):
            pthread_join(helpers[k], NULL)
        free(memory)
        if mode & FLUSHING:
            set_float_mode(mode)
    return 0
