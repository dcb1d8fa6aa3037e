/* A library that uses gfam as any other would: through its header alone. */
#include <pthread.h>
#include <stdlib.h>

#include "gfam.h"

typedef struct {
    gfam_function function;
    void *handle;
    int64_t n;
    const double *in;
    double *out;
    int status;
} Job;

static void *work(void *argument) {
    Job *job = argument;
    for (int round = 0; round < 20; round++) job->status |= job->function(job->handle, job->n, job->in, job->out);
    return NULL;
}

/* Make the same call from each of `count` threads, which write `length` values each. Returns 0 if all succeed. */
int from_threads(gfam_function function, void *handle, int64_t n, const double *in, double *out, int length, int count) {
    pthread_t threads[count];
    Job jobs[count];
    int status = 0;
    for (int k = 0; k < count; k++) {
        jobs[k] = (Job){function, handle, n, in, out + k * length, 0};
        if (pthread_create(&threads[k], NULL, work, &jobs[k])) abort();
    }
    for (int k = 0; k < count; k++) {
        pthread_join(threads[k], NULL);
        status |= jobs[k].status;
    }
    return status;
}
