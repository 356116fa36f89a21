/* A bouncing ball that also echoes every type, as an FMU of FMI 2 or 3 (-DFMI=) with both
 * interfaces. It refuses a call in the wrong mode. fmus.py has its variables. */

#include <math.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#if FMI == 3
#include "fmi3Functions.h"
#define F(name) fmi3##name
typedef fmi3Instance Handle;
#else
#include "fmi2Functions.h"
#define F(name) fmi2##name
typedef fmi2Component Handle;
#endif

enum { NEW = 1, CONFIGURING = 2, INITIALIZING = 4, EVENT = 8, STEPPING = 16, CONTINUOUS = 32 };
enum { TIME, H, DER_H, V, DER_V, THRUST, BOUNCE, END, FAIL, FIXED, REALS };
enum { BOUNCES = 20, TICKS, LATE, COPIES, KICKS, INTEGERS };
enum { ARRAY_IN = 50, ARRAY_OUT, GAIN, SIZE, GREETING = 60, MESSAGE, KICK = 70, HIT, BEAT };
enum { ECHO = 100 }; /* From here on, an even reference is an input, and the next its output. */

typedef struct {
    int mode;
    bool is_exchange, has_events, may_return;
    double real[REALS], next_tick, array[8], gain[8];
    int integer[INTEGERS];
    unsigned long size;
    char greeting[64], resource[64], message[128], echo[16][64];
    size_t echo_size;
    void *environment;
#if FMI == 3
    fmi3LogMessageCallback log;
#else
    fmi2CallbackLogger log;
#endif
} Ball;

static int copies;

static int refuse(Ball *b, const char *why) {
#if FMI == 3
    b->log(b->environment, fmi3Error, "error", why);
#else
    b->log(b->environment, "ball", fmi2Error, "error", "%s (%g s, mode %d)", why, b->real[TIME], b->mode);
#endif
    return F(Error);
}

#define IN(modes) Ball *b = handle; double *r = b->real; (void)r; \
    if (!(b->mode & (modes))) return refuse(b, __func__)
#define MODE(name, from, to) F(Status) F(name)(Handle handle) { IN(from); b->mode = to; return 0; }

static Ball *create(const char *token, const char *resources, bool is_exchange) {
    char path[4096];
    snprintf(path, sizeof path, FMI == 3 ? "%sdata/word.txt" : "%s/data/word.txt", resources);
    FILE *file = fopen(path + (FMI == 3 ? 0 : strlen("file://")), "r");
    if (!file || strcmp(token, "{ball}")) return NULL;
    Ball *b = calloc(1, sizeof *b);
    *b = (Ball){.mode = NEW, .is_exchange = is_exchange, .size = 3, .gain = {1, 2, 3}, .greeting = "hello",
                .real = {[H] = 1, [BOUNCE] = 0.7, [END] = 1e9, [FAIL] = 1e9}};
    b->integer[COPIES] = ++copies;
    if (!fgets(b->resource, sizeof b->resource, file)) abort();
    fclose(file);
    return b;
}

static double acceleration(Ball *b) { return b->real[THRUST] - 9.81; }

static void update(Ball *b) {
    double *r = b->real;
    if (r[H] <= 0 && r[V] < 0) r[H] = 1e-300, r[V] *= -r[BOUNCE], b->integer[BOUNCES]++;
    if (r[TIME] >= b->next_tick) b->next_tick += 0.25, b->integer[TICKS]++;
    b->integer[LATE] |= b->is_exchange && r[TIME] > 0.605;
}

/* Moves by the exact solution, and returns whether it stopped at an event. With a negative
 * `fixed`, it does so without leave. */
static bool fly(Ball *b, double end) {
    double *r = b->real, a = acceleration(b);
    for (;;) {
        double landing = r[TIME] + (r[V] + sqrt(r[V] * r[V] - 2 * a * r[H])) / -a;
        double stop = fmin(end, fmin(landing, b->next_tick)), dt = stop - r[TIME];
        r[H] = stop == landing ? 0 : r[H] + r[V] * dt + a * dt * dt / 2;
        r[V] += a * dt, r[TIME] = stop;
        if (stop != landing && stop != b->next_tick) return false;
        if (b->has_events && (b->may_return || r[FIXED] < 0 || stop == end)) return true;
        update(b);
    }
}

static int check_step(Ball *b, double time, double size) {
    double *r = b->real;
    if (fabs(time - r[TIME]) > 1e-12 || size <= 0) return refuse(b, "the step starts elsewhere");
    if (r[FIXED] > 0 && size != r[FIXED]) return refuse(b, "the step is not the fixed one");
    return time + size > r[FAIL] ? refuse(b, "the ball has burst") : 0;
}

/* Copies each variable to or from `values`, whose elements are `width` bytes wide. */
static int transfer(Handle handle, const unsigned *refs, size_t n, void *values, size_t width, bool sets) {
    IN(sets ? ~0 : ~NEW);
    for (char *at = values; n--; refs++) {
        double products[8];
        size_t count = *refs >= ARRAY_IN && *refs <= GAIN ? b->size : 1;
        for (size_t i = 0; i < count; i++) products[i] = b->gain[i] * b->array[i];
        r[DER_H] = r[V], r[DER_V] = acceleration(b);
        void *own = *refs >= ECHO ? (void *)b->echo[(*refs - ECHO) / 2] : *refs < REALS ? (void *)&r[*refs]
                  : *refs < INTEGERS ? (void *)&b->integer[*refs] : *refs == ARRAY_IN ? (void *)b->array
                  : *refs == GAIN ? (void *)b->gain : *refs == SIZE ? (void *)&b->size : (void *)products;
        if (sets && (*refs == SIZE) != (b->mode == CONFIGURING)) return refuse(b, "configuration mode");
        if (sets && *refs >= ECHO && width < 4 && b->mode == CONTINUOUS) return refuse(b, "no event mode");
        memcpy(sets ? own : at, sets ? at : own, count * width);
        at += count * width;
    }
    return 0;
}

#if FMI == 3
#define COUNT , size_t count
#else
#define COUNT
#endif
#define ACCESS(T) \
    F(Status) F(Get##T)(Handle h, const unsigned refs[], size_t n, F(T) v[] COUNT) { \
        return transfer(h, refs, n, v, sizeof *v, false); } \
    F(Status) F(Set##T)(Handle h, const unsigned refs[], size_t n, const F(T) v[] COUNT) { \
        return transfer(h, refs, n, (void *)v, sizeof *v, true); }

ACCESS(Boolean)
MODE(EnterEventMode, STEPPING | CONTINUOUS, EVENT)
MODE(EnterContinuousTimeMode, EVENT, CONTINUOUS)
MODE(ExitInitializationMode, INITIALIZING, b->is_exchange || b->has_events ? EVENT : STEPPING)
MODE(Terminate, EVENT | STEPPING | CONTINUOUS, 0)

void F(FreeInstance)(Handle handle) { free(handle); }

F(Status) F(GetString)(Handle handle, const unsigned refs[], size_t n, F(String) v[] COUNT) {
    IN(~NEW);
    snprintf(b->message, sizeof b->message, "%s %s", b->greeting, b->resource);
    while (n--) v[n] = refs[n] == MESSAGE ? b->message : b->echo[(refs[n] - ECHO) / 2];
    return 0;
}

F(Status) F(SetString)(Handle handle, const unsigned refs[], size_t n, const F(String) v[] COUNT) {
    IN(~0);
    while (n--) snprintf(refs[n] == GREETING ? b->greeting : b->echo[(refs[n] - ECHO) / 2], 64, "%s", v[n]);
    return 0;
}

F(Status) F(SetTime)(Handle handle, double time) {
    IN(CONTINUOUS | EVENT);
    r[TIME] = time;
    return 0;
}

F(Status) F(SetContinuousStates)(Handle handle, const double x[], size_t n) {
    IN(CONTINUOUS);
    r[H] = x[0], r[V] = x[1];
    return n == 2 ? 0 : refuse(b, "there are two states");
}

F(Status) F(GetContinuousStates)(Handle handle, double x[], size_t n) {
    IN(~NEW);
    x[0] = r[H], x[1] = r[V];
    return 0;
}

F(Status) F(GetNominalsOfContinuousStates)(Handle handle, double x[], size_t n) {
    x[0] = x[1] = 1;
    return 0;
}

F(Status) F(GetEventIndicators)(Handle handle, double z[], size_t n) {
    IN(~NEW);
    z[0] = r[H];
    return 0;
}

F(Status) F(CompletedIntegratorStep)(Handle handle, F(Boolean) final, F(Boolean) *event, F(Boolean) *ends) {
    IN(CONTINUOUS);
    *event = r[TIME] > 0.605 && !b->integer[LATE], *ends = r[TIME] >= r[END];
    return r[TIME] > r[FAIL] ? refuse(b, "the ball has burst") : 0;
}

#if FMI == 3
ACCESS(Float32) ACCESS(Float64) ACCESS(Int8) ACCESS(UInt8) ACCESS(Int16) ACCESS(UInt16)
ACCESS(Int32) ACCESS(UInt32) ACCESS(Int64) ACCESS(UInt64)
MODE(EnterStepMode, EVENT, STEPPING)
MODE(EnterConfigurationMode, NEW, CONFIGURING)
MODE(ExitConfigurationMode, CONFIGURING, NEW)

Handle fmi3InstantiateModelExchange(fmi3String name, fmi3String token, fmi3String resources, bool visible,
                                    bool logs, void *environment, fmi3LogMessageCallback log) {
    Ball *b = create(token, resources, true);
    if (b) b->environment = environment, b->log = log;
    return b;
}

Handle fmi3InstantiateCoSimulation(fmi3String name, fmi3String token, fmi3String resources, bool visible,
                                   bool logs, bool events, bool early, const unsigned refs[], size_t n,
                                   void *environment, fmi3LogMessageCallback log,
                                   fmi3IntermediateUpdateCallback intermediate) {
    Ball *b = create(token, resources, false);
    if (b) b->environment = environment, b->log = log, b->has_events = events, b->may_return = early;
    return b;
}

fmi3Status fmi3EnterInitializationMode(Handle handle, bool has_tolerance, double tolerance, double start,
                                       bool has_stop, double stop) {
    IN(NEW);
    b->mode = INITIALIZING, r[TIME] = start, b->next_tick = start + 0.25;
    return 0;
}

fmi3Status fmi3UpdateDiscreteStates(Handle handle, bool *again, bool *ends, bool *nominals, bool *states,
                                    bool *has_time, double *time) {
    IN(EVENT);
    update(b);
    *again = *ends = *nominals = false, *states = *has_time = true, *time = b->next_tick;
    return 0;
}

fmi3Status fmi3DoStep(Handle handle, double time, double size, bool final, bool *event, bool *ends,
                      bool *early, double *reached) {
    IN(STEPPING);
    if (check_step(b, time, size)) return fmi3Error;
    *event = fly(b, time + size), *ends = r[TIME] >= r[END];
    *reached = r[TIME], *early = r[TIME] < time + size;
    return 0;
}

fmi3Status fmi3GetBinary(Handle handle, const unsigned refs[], size_t n, size_t sizes[], fmi3Binary v[] COUNT) {
    IN(~NEW);
    sizes[0] = b->echo_size, v[0] = (fmi3Binary)b->echo[(refs[0] - ECHO) / 2];
    return 0;
}

fmi3Status fmi3SetBinary(Handle handle, const unsigned refs[], size_t n, const size_t sizes[],
                         const fmi3Binary v[] COUNT) {
    IN(~0);
    memcpy(b->echo[(refs[0] - ECHO) / 2], v[0], b->echo_size = sizes[0]);
    return 0;
}

fmi3Status fmi3GetClock(Handle handle, const unsigned refs[], size_t n, fmi3Clock v[]) {
    IN(EVENT);
    v[0] = r[H] <= 0 && r[V] < 0;
    return 0;
}

fmi3Status fmi3SetClock(Handle handle, const unsigned refs[], size_t n, const fmi3Clock v[]) {
    IN(EVENT);
    b->integer[KICKS] += refs[0] == KICK ? 100 : 1;
    return 0;
}

fmi3Status fmi3GetContinuousStateDerivatives(Handle handle, double rates[], size_t n) {
#else
ACCESS(Real) ACCESS(Integer)
MODE(EnterInitializationMode, NEW, INITIALIZING)

Handle fmi2Instantiate(fmi2String name, fmi2Type type, fmi2String token, fmi2String resources,
                       const fmi2CallbackFunctions *callbacks, fmi2Boolean visible, fmi2Boolean logs) {
    Ball *b = create(token, resources, type == fmi2ModelExchange);
    if (b) b->environment = callbacks->componentEnvironment, b->log = callbacks->logger;
    return b;
}

fmi2Status fmi2SetupExperiment(Handle handle, fmi2Boolean has_tolerance, double tolerance, double start,
                               fmi2Boolean has_stop, double stop) {
    IN(NEW);
    r[TIME] = start, b->next_tick = start + 0.25;
    return 0;
}

fmi2Status fmi2NewDiscreteStates(Handle handle, fmi2EventInfo *info) {
    IN(EVENT);
    update(b);
    *info = (fmi2EventInfo){.valuesOfContinuousStatesChanged = 1, .nextEventTimeDefined = 1,
                            .nextEventTime = b->next_tick};
    return 0;
}

fmi2Status fmi2DoStep(Handle handle, double time, double size, fmi2Boolean final) {
    IN(STEPPING);
    if (check_step(b, time, size)) return fmi2Error;
    fly(b, time + size);
    return r[TIME] >= r[END] ? fmi2Discard : fmi2OK;
}

fmi2Status fmi2GetBooleanStatus(Handle handle, const fmi2StatusKind kind, fmi2Boolean *value) {
    IN(STEPPING);
    *value = kind == fmi2Terminated && r[TIME] >= r[END];
    return 0;
}

fmi2Status fmi2GetDerivatives(Handle handle, double rates[], size_t n) {
#endif
    IN(~NEW);
    rates[0] = r[V], rates[1] = acceleration(b);
    return 0;
}
