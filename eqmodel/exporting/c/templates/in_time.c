/* Moves the time origin to the present, and makes the varying inputs linear in time for this many seconds. */
static int take(State *s, const double *inputs, const double *rates, double seconds) {
    s->p[ELAPSED] = 0, s->p[ORIGIN] = s->time;
    for (int k = 0; k < VARYING; k++) {
        const double rate = rates ? rates[k] : 0, end = inputs[k] + rate * seconds;
        /* Rounding must not carry an input past its bound, such as a wind speed below zero. */
        const double held = clipped(end, lowest[k], highest[k]);
        const int is_rounding = isfinite(end) && fabs(held - end) <= 1e-9 * fabs(inputs[k] - end);
        if (!is_allowed(k, inputs[k]) || !(is_allowed(k, end) || is_rounding)) return ${name}_BAD_INPUT;
        s->p[time_places[k]] = s->p[VALUES + k] = inputs[k], s->p[INPUT_RATES + k] = rate, s->p[ENDS + k] = held;
    }
    return ${name}_OK;
}

static int solve_afresh(State *s) {
    if (!solve_system(&start, s->w, s->p)) return ${name}_NOT_SOLVED;
    s->is_singular = is_singular(&start, s->w, s->p);
    return ${name}_OK;
}

#if HAS_MEMORY
/* Integrates a jump of the inputs as a short ramp, without advancing the clock. Terms in the inputs' time derivatives
   then contribute their integral, and the unknowns stay on their solution branch. */
static int jump(State *s, const double *inputs, double seconds) {
    const double ramp = 1e-9 * (seconds > 0 ? fmin(seconds, 1) : 1);
    const State before = *s;
    double rates[VARYING + 1];
    int status, is_new = 0;
    for (int k = 0; k < VARYING; k++) {
        if (!is_allowed(k, inputs[k])) return ${name}_BAD_INPUT;
        rates[k] = (inputs[k] - before.p[ENDS + k]) / ramp;
        is_new |= rates[k] != 0;
    }
    if (!is_new) return ${name}_OK;
    status = take(s, before.p + ENDS, rates, ramp);
    copy(s->p + ENDS, inputs, VARYING);
    if (!status) status = settle(s, &before);
    s->step = ramp;
    if (!status) status = march(s, ramp);
    /* Values on the ramp must not set the error scale of later steps. */
    copy(s->peaks, before.peaks, GROUPS);
    s->step = before.step;
    return status;
}

static void note_peaks(State *s) {
    for (int k = 0; k < SIZE; k++) s->peaks[group_of[k]] = fmax(s->peaks[group_of[k]], fabs(s->w[k]));
}
#endif

int ${name}_start(State *state, double time, const double inputs[]) {
    State s;
    int status = isfinite(time) ? ${name}_OK : ${name}_BAD_INPUT;
    memset(&s, 0, sizeof s);
    s.time = time;
    copy(s.p, start.usual_p, start.input_count);
    for (int k = 0; k < ${name}_INPUTS; k++) {
        if (!is_allowed(k, inputs[k])) status = ${name}_BAD_INPUT;
        s.p[time_places[k]] = inputs[k];
    }
    if (!status) status = take(&s, inputs, NULL, 0);
    if (!status) status = solve_afresh(&s);
#if HAS_MEMORY
    note_peaks(&s);
    /* A variable that starts at zero is assumed to reach a small fraction of its nominal value. */
    for (int k = 0; k < SIZE; k++)
        if (s.peaks[group_of[k]] == 0) s.least_peaks[group_of[k]] = PRESUMED * start.typical[k];
    *state = s;
    if (!status) status = settle(&s, state);
#endif
    /* A state that did not start can be neither read nor stepped. */
    if (status) s.time = NAN;
    *state = s;
    return status;
}

int ${name}_step(State *state, double seconds, const double inputs[], const double rates[]) {
    State s = *state;
    int status = seconds >= 0 && isfinite(s.time + seconds) ? ${name}_OK : ${name}_BAD_INPUT;
#if HAS_MEMORY
    State before;
    if (!status) status = jump(&s, inputs, seconds);
    before = s;
    if (!status) status = take(&s, inputs, rates, seconds);
    if (!status) status = settle(&s, &before);
    note_peaks(&s);
    if (!status) status = march(&s, seconds);
    if (seconds > 0) s.is_singular = 0;
#else
    if (!status) status = take(&s, inputs, rates, seconds);
    s.p[ELAPSED] = seconds;
    if (!status) status = solve_afresh(&s);
#endif
    s.time += seconds;
    if (!status) *state = s;
    return status;
}

int ${name}_read(const State *state, const double inputs[], double outputs[], int cautions[]) {
    State s = *state;
    double values[${name}_OUTPUTS + ${name}_CAUTIONS] = {0}, *results = values;
    const double *arguments[] = {AT(&s)};
    int status = isnan(s.time) ? ${name}_NOT_SOLVED : ${name}_OK, is_new = 0;
    for (int k = 0; inputs && k < VARYING; k++) is_new |= inputs[k] != s.p[ENDS + k];
    if (!status && is_new) status = ${name}_step(&s, 0, inputs, NULL);
    if (!status) call(TIME_RESULTS, arguments, 4, &results, 1);
    return report(status, values, s.is_singular, outputs, cautions);
}

void ${name}_inputs_now(const State *state, double inputs[]) { copy(inputs, state->p + ENDS, VARYING); }
