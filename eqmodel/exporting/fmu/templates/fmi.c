/* The functions of FMI 2.0 for co-simulation, on the model beside this file. Types are as the standard sets them. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "$name.h"

#if defined _WIN32
#define EXPORTED __declspec(dllexport)
#elif defined __GNUC__
#define EXPORTED __attribute__((visibility("default")))
#else
#define EXPORTED
#endif
/* For linking several units into one program. */
#ifdef FMI2_FUNCTION_PREFIX
#define JOINED(a, b) a##b
#define PREFIXED(a, b) JOINED(a, b)
#define FMI(function) PREFIXED(FMI2_FUNCTION_PREFIX, fmi2##function)
#else
#define FMI(function) fmi2##function
#endif

enum { OK, WARNING, DISCARD, FAILED };
enum { CO_SIMULATION = 1, LAST_SUCCESSFUL_TIME = 2, TERMINATED = 3 };
typedef void (*Logger)(void *environment, const char *instance, int status, const char *category, const char *form, ...);
typedef struct {
    Logger logger;
    void *(*allocate)(size_t, size_t);
    void (*release)(void *);
    void (*step_finished)(void *, int);
    void *environment;
} Callbacks;

/* Value references count through the inputs, the parameters and the states with a start; the outputs; the constants. */
#define VARYING $inputs
#define FIRST_START $first_start
#define FIRST_OUTPUT ((unsigned)${name}_INPUTS)
#define FIRST_CONSTANT (FIRST_OUTPUT + ${name}_OUTPUTS)
#define REFERENCES (FIRST_CONSTANT + $constant_count)
static const int start_outputs[] = {${start_outputs}0};
static const double constants[] = {${constants}0};

typedef struct {
    ${name}_state run;
    double start_time, values[${name}_INPUTS + 1], rates[${name}_INPUTS + 1], outputs[${name}_OUTPUTS];
    int is_running, is_read;
} Saved;

typedef struct {
    Saved now;
    Logger logger;
    void *environment;
    int has_warned[${name}_CAUTIONS];
    char name[];
} Unit;

static int say(const Unit *u, int status, const char *text) {
    const char *category = status == WARNING ? "logStatusWarning" : "logStatusError";
    const double time = u->now.is_running ? u->now.run.time : u->now.start_time;
    if (u->logger) u->logger(u->environment, u->name, status, category, "At t = %g s: %s.", time, text);
    return status;
}

static int judged(const Unit *u, int status) {
    if (status == ${name}_BAD_INPUT) return say(u, FAILED, "a value is not finite, or outside its bounds");
    if (status == ${name}_CHATTERS) return say(u, FAILED, "a switch chatters; give it hysteresis");
    return status ? say(u, FAILED, "no solution of the equations was found") : OK;
}

/* Until the initialisation ends, each change makes a new start. Each caution is logged once. */
static int bring_up_to_date(Unit *u) {
    Saved *now = &u->now;
    int cautions[${name}_CAUTIONS], status = 0;
    if (now->is_read) return OK;
    if (!now->is_running) status = ${name}_start(&now->run, now->start_time, now->values);
    if (!status) status = ${name}_read(&now->run, now->values, now->outputs, cautions);
    for (int k = 0; !status && k < ${name}_CAUTIONS; k++)
        if (cautions[k] && !u->has_warned[k]) u->has_warned[k] = say(u, WARNING, ${name}_caution_texts[k]);
    now->is_read = !status;
    return judged(u, status);
}

EXPORTED const char *FMI(GetTypesPlatform)(void) { return "default"; }
EXPORTED const char *FMI(GetVersion)(void) { return "2.0"; }

EXPORTED int FMI(Reset)(void *unit) {
    Unit *u = unit;
    memset(&u->now, 0, sizeof u->now);
    memset(u->has_warned, 0, sizeof u->has_warned);
    memcpy(u->now.values, ${name}_usual, sizeof u->now.values);
    return OK;
}

EXPORTED void *FMI(Instantiate)(const char *name, int type, const char *guid, const char *resources,
                                const Callbacks *callbacks, int is_visible, int is_logging) {
    Unit *u = name ? calloc(1, sizeof *u + strlen(name) + 1) : NULL;
    (void)resources, (void)is_visible, (void)is_logging;
    if (!u) return NULL;
    strcpy(u->name, name);
    if (callbacks) u->logger = callbacks->logger, u->environment = callbacks->environment;
    FMI(Reset)(u);
    if (type == CO_SIMULATION && guid && !strcmp(guid, "$guid")) return u;
    say(u, FAILED, "this binary is for co-simulation, and for the description that came with it");
    free(u);
    return NULL;
}

EXPORTED void FMI(FreeInstance)(void *unit) { free(unit); }

EXPORTED int FMI(SetupExperiment)(void *unit, int has_tolerance, double tolerance, double start, int has_stop, double stop) {
    Unit *u = unit;
    (void)has_tolerance, (void)tolerance, (void)has_stop, (void)stop;
    u->now.start_time = start, u->now.is_read = 0;
    return OK;
}

EXPORTED int FMI(ExitInitializationMode)(void *unit) {
    Unit *u = unit;
    const int status = bring_up_to_date(u);
    u->now.is_running = !status;
    return status;
}

EXPORTED int FMI(GetReal)(void *unit, const unsigned references[], size_t count, double values[]) {
    Unit *u = unit;
    for (size_t k = 0; k < count; k++) {
        unsigned at = references[k];
        values[k] = NAN;
        if (at >= REFERENCES) return say(u, FAILED, "no variable has that value reference");
        if (at + 1 > FIRST_START && at < FIRST_OUTPUT && u->now.is_running) at = FIRST_OUTPUT + start_outputs[at - FIRST_START];
        if (at < FIRST_OUTPUT) values[k] = u->now.values[at];
        else if (at >= FIRST_CONSTANT) values[k] = constants[at - FIRST_CONSTANT];
        else if (bring_up_to_date(u)) return FAILED;
        else values[k] = u->now.outputs[at - FIRST_OUTPUT];
    }
    return OK;
}

EXPORTED int FMI(SetReal)(void *unit, const unsigned references[], size_t count, const double values[]) {
    Unit *u = unit;
    for (size_t k = 0; k < count; k++) {
        const unsigned at = references[k];
        if (at >= (u->now.is_running ? VARYING : FIRST_OUTPUT)) return say(u, FAILED, "that variable cannot be set now");
        if (u->now.values[at] != values[k]) u->now.is_read = 0;
        u->now.values[at] = values[k];
    }
    return OK;
}

/* The derivatives apply to the next step only. */
EXPORTED int FMI(SetRealInputDerivatives)(void *unit, const unsigned references[], size_t count, const int orders[],
                                          const double values[]) {
    Unit *u = unit;
    for (size_t k = 0; k < count; k++) {
        if (references[k] + 1.0 > VARYING || (orders[k] != 1 && values[k] != 0))
            return say(u, FAILED, "only the first derivative of an input can be set");
        if (orders[k] == 1) u->now.rates[references[k]] = values[k];
    }
    return OK;
}

EXPORTED int FMI(DoStep)(void *unit, double time, double seconds, int is_final) {
    Unit *u = unit;
    Saved *now = &u->now;
    int status;
    (void)is_final;
    if (!now->is_running) return say(u, FAILED, "a step needs a unit that is initialised");
    if (!(fabs(time - now->run.time) <= 1e-6 * seconds + 1e-12 * fabs(time)))
        return say(u, FAILED, "a step must begin where the last one ended");
    now->run.time = time;
    if ((status = ${name}_step(&now->run, seconds, now->values, now->rates))) return judged(u, status);
    ${name}_inputs_now(&now->run, now->values);
    memset(now->rates, 0, sizeof now->rates);
    now->is_read = 0;
    return OK;
}

EXPORTED int FMI(GetFMUstate)(void *unit, void **state) {
    if (!*state && !(*state = malloc(sizeof(Saved)))) return FAILED;
    memcpy(*state, &((Unit *)unit)->now, sizeof(Saved));
    return OK;
}

EXPORTED int FMI(SetFMUstate)(void *unit, void *state) {
    if (!state) return FAILED;
    memcpy(&((Unit *)unit)->now, state, sizeof(Saved));
    return OK;
}

EXPORTED int FMI(FreeFMUstate)(void *unit, void **state) {
    (void)unit;
    if (state) free(*state), *state = NULL;
    return OK;
}

EXPORTED int FMI(SerializedFMUstateSize)(void *unit, void *state, size_t *size) {
    (void)unit, (void)state;
    *size = sizeof(Saved);
    return OK;
}

EXPORTED int FMI(SerializeFMUstate)(void *unit, void *state, char bytes[], size_t size) {
    if (!state || size < sizeof(Saved)) return say(unit, FAILED, "there is no state, or too little room for it");
    memcpy(bytes, state, sizeof(Saved));
    return OK;
}

EXPORTED int FMI(DeSerializeFMUstate)(void *unit, const char bytes[], size_t size, void **state) {
    if (size != sizeof(Saved) || !(*state = malloc(size))) return say(unit, FAILED, "that is not a state of this unit");
    memcpy(*state, bytes, size);
    return OK;
}

EXPORTED int FMI(GetRealStatus)(void *unit, int kind, double *value) {
    *value = ((Unit *)unit)->now.run.time;
    return kind == LAST_SUCCESSFUL_TIME ? OK : DISCARD;
}

EXPORTED int FMI(GetBooleanStatus)(void *unit, int kind, int *value) {
    (void)unit;
    *value = 0;
    return kind == TERMINATED ? OK : DISCARD;
}

/* The rest of the standard has nothing to do here. Every variable is a real number. */
#if defined __GNUC__
#pragma GCC diagnostic ignored "-Wunused-parameter"
#endif
#define NO_SUCH_VARIABLES(type, value) \
    EXPORTED int FMI(Get##type)(void *u, const unsigned at[], size_t n, value found[]) { return n ? FAILED : OK; } \
    EXPORTED int FMI(Set##type)(void *u, const unsigned at[], size_t n, value const given[]) { return n ? FAILED : OK; }
NO_SUCH_VARIABLES(Integer, int)
NO_SUCH_VARIABLES(Boolean, int)
NO_SUCH_VARIABLES(String, const char *)
EXPORTED int FMI(SetDebugLogging)(void *u, int is_on, size_t n, const char *const categories[]) { return OK; }
EXPORTED int FMI(EnterInitializationMode)(void *u) { return OK; }
EXPORTED int FMI(Terminate)(void *u) { return OK; }
EXPORTED int FMI(CancelStep)(void *u) { return FAILED; }
EXPORTED int FMI(GetStatus)(void *u, int kind, int *value) { return DISCARD; }
EXPORTED int FMI(GetIntegerStatus)(void *u, int kind, int *value) { return DISCARD; }
EXPORTED int FMI(GetStringStatus)(void *u, int kind, const char **value) { return DISCARD; }
EXPORTED int FMI(GetRealOutputDerivatives)(void *u, const unsigned at[], size_t n, const int orders[], double found[]) {
    return FAILED;
}
EXPORTED int FMI(GetDirectionalDerivative)(void *u, const unsigned unknowns[], size_t n, const unsigned knowns[], size_t m,
                                           const double seeds[], double found[]) {
    return FAILED;
}
