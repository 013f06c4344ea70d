/* state->p holds the time since an origin; that origin; the varying inputs' values there, their time derivatives and
   their end values; the modes of the switches; and, from FIRST_Q on, all inputs. */
#define ELAPSED 0
#define ORIGIN 1
#define VALUES 2
#define INPUT_RATES (VALUES + VARYING)
#define ENDS (INPUT_RATES + VARYING)
#define FIRST_MODE (ENDS + VARYING)
#define AT(state) (state)->w, (state)->p + ELAPSED, (state)->p + ORIGIN, (state)->p + FIRST_Q
typedef ${name}_state State;

#if HAS_MEMORY
#define STAGES 5
/* A step reports its error, whether a switch is crossed, the context, the start of w, the two dense-output
   coefficients, the end of w, and the peaks. */
#define REPORT (1 + FIRST_Q + 4 * SIZE + GROUPS)
#define REACHED (1 + FIRST_Q + 3 * SIZE)

static int is_within_bounds(const State *s) {
    for (int k = STATE_COUNT; k < SIZE; k++)
        if (s->w[k] < algebraic.lower[k] || s->w[k] > algebraic.upper[k]) return 0;
    return 1;
}

/* `before` is the last state that was consistent. */
static int solve_algebraic(State *s, const State *before) {
    double w[MOST_X];
    copy(w, s->w, SIZE);
    if (solve_blocks(&algebraic, s->w, s->p, is_within_bounds(s))) return 1;
    copy(s->w, w, SIZE);
    if (continuation(&algebraic, s->w, before->p, s->p)) return 1;
    evaluate(algebraic.guess, w, s->p, s->w, NULL);
    copy(s->w, w, STATE_COUNT);
    for (int k = 0; k < start.latch_count; k++) s->w[start.latched[k]] = w[start.latched[k]];
    return solve_blocks(&algebraic, s->w, s->p, 1);
}

/* Event iteration: updates the switches, and solves the algebraic equations. */
static int settle_sides(State *s, const State *before) {
    int is_solved = 0;
    for (int count = 0; count < 20 + 3 * MODES; count++) {
        double summary[3], modes[MODES + 1], latches[SIZE];
        const double *arguments[] = {AT(s)};
        double *results[] = {summary, modes, latches};
        call(TARGETS, arguments, 4, results, 3);
        if (summary[0]) {
            copy(s->p + FIRST_MODE, modes, MODES);
            is_solved = 0;
        } else if (summary[2] > RELATIVE * OF_TERM_SCALE / 10 && !is_solved) {
            if (!(is_solved = solve_algebraic(s, before))) return ${name}_NOT_SOLVED;
        } else if (summary[1]) {
            for (int k = 0; k < start.latch_count; k++) s->w[start.latched[k]] = latches[k];
            is_solved = 0;
        } else {
            return ${name}_OK;
        }
    }
    return ${name}_CHATTERS;
}

/* As settle_sides, but fails if a quantity under a time derivative jumps, since the impulse would be lost. */
static int settle(State *s, const State *before) {
    double old[CHAINED + 1], old_magnitudes[CHAINED + 1], now[CHAINED + 1], magnitudes[CHAINED + 1];
    const double *arguments[] = {AT(s)};
    double *results[] = {old, old_magnitudes, now, magnitudes};
    int status;
    call(OF_CHAINED, arguments, 4, results, 2);
    status = settle_sides(s, before);
    call(OF_CHAINED, arguments, 4, results + 2, 2);
    for (int k = 0; k < CHAINED; k++)
        if (fabs(now[k] - old[k]) > JUMP * (magnitudes[k] + old_magnitudes[k])) return ${name}_NOT_SOLVED;
    return status;
}

static void rates_at(const State *s, const double *w, double since, double *f) {
    const double elapsed = s->p[ELAPSED] + since, *arguments[] = {w, &elapsed, s->p + ORIGIN, s->p + FIRST_Q};
    call(RATES, arguments, 4, &f, 1);
}

static double weighted(const double *factors, double k[][SIZE], int count, int i) {
    double total = 0;
    for (int j = 0; j < count; j++) total += factors[j] * k[j][i];
    return total;
}

/* One step of RODAS (Hairer and Wanner, Solving ODEs II, section VI.4): order 4 and L-stable. */
static void try_step(const State *s, double h, double *report) {
    double nonzeros[NONZEROS], f[SIZE], by_time[SIZE], magnitudes[SIZE], k[STAGES + 1][SIZE], at[SIZE];
    double end[SIZE], dense_2[SIZE], dense_3[SIZE], defect[SIZE], correction[SIZE], term_scale[SIZE];
    double tolerances[3 + GROUPS] = {RELATIVE, OF_PEAK, OF_TERM_SCALE};
    const double *arguments[] = {AT(s), &h, s->peaks, tolerances,
                                 end, dense_2, dense_3, k[STAGES], defect, correction, term_scale};
    double *linearised[] = {nonzeros, f, by_time, magnitudes};
    Factors matrix;
    copy(tolerances + 3, s->least_peaks, GROUPS);
    call(LINEARISE, arguments, 5, linearised, 4);
    matrix.n = SIZE;
    for (int i = 0; i < SIZE; i++) matrix.scale[i] = fmax(s->peaks[group_of[i]], s->least_peaks[group_of[i]]);
    if (!factorise(&matrix, 0, NONZEROS, step_rows, step_columns, nonzeros)) {
        report[0] = INFINITY, report[1] = 0;
        return;
    }
    for (int i = 0; i < SIZE; i++) f[i] += GAMMA * h * by_time[i];
    solve_linear(&matrix, f, k[0]);
    for (int n = 0; n < STAGES; n++) {
        for (int i = 0; i < SIZE; i++) at[i] = s->w[i] + weighted(stage_on_values + n * STAGES, k, n + 1, i);
        rates_at(s, at, stage_places[n] * h, f);
        for (int i = 0; i < SIZE; i++) f[i] += stage_on_time[n] * h * by_time[i];
        for (int i = 0; i < STATE_COUNT; i++) f[i] += weighted(stage_on_rates + n * STAGES, k, n + 1, i) / h;
        solve_linear(&matrix, f, k[n + 1]);
    }
    for (int i = 0; i < SIZE; i++) {
        end[i] = at[i] + k[STAGES][i];
        dense_2[i] = weighted(stage_dense_output, k, STAGES, i);
        dense_3[i] = weighted(stage_dense_output + STAGES, k, STAGES, i);
        at[i] = s->w[i] + (end[i] - s->w[i] + (dense_2[i] + dense_3[i] / 2) / 2) / 2;
    }
    rates_at(s, at, h / 2, defect);
    for (int i = 0; i < STATE_COUNT; i++) defect[i] -= (end[i] - s->w[i] + dense_3[i] / 4) / h;
    solve_linear(&matrix, defect, correction);
    solve_linear(&matrix, magnitudes, term_scale);
    call(JUDGE, arguments, 14, &report, 1);
}

/* Whether a switch is on its wrong side at this fraction of a step, beyond rounding. Writes that state to w. */
static int is_crossed(const State *s, double h, const double *report, double fraction, double *w) {
    double margins[MARGINS + 1], bands[MARGINS + 1];
    const double *arguments[] = {AT(s), &h, report, &fraction};
    double *results[] = {margins, bands, w};
    call(ALONG, arguments, 7, results, 3);
    for (int k = 0; k < MARGINS; k++)
        if (margins[k] + bands[k] < 0) return 1;
    return 0;
}

/* Bisects the dense output for the fraction of a step just past a crossing. Writes that state to w. */
static double locate(const State *s, double h, const double *report, double *w) {
    double low = 0, high = 1;
    if (is_crossed(s, h, report, high, w))
        while (high - low > LOCATED * RELATIVE) {
            const double middle = (low + high) / 2;
            *(is_crossed(s, h, report, middle, w) ? &high : &low) = middle;
        }
    is_crossed(s, h, report, high, w);
    return high;
}

/* Advances the time past an unmonitored jump, but fails at a pole. The time origin moves there, so that shorter steps
   can be resolved. */
static int nudge(State *s, double *length) {
    const double ahead = NUDGE * (CLOCK_ROUNDING * (fabs(s->p[ORIGIN]) + s->p[ELAPSED])
                                  + SHORTEST_OF_INTERVAL * *length);
    const double elapsed = fmin(s->p[ELAPSED] + ahead, *length);
    const State before = *s;
    double old[SIZE], now[SIZE];
    int status;
    rates_at(s, s->w, 0, old);
    for (int k = 0; k < VARYING; k++) s->p[VALUES + k] += elapsed * s->p[INPUT_RATES + k];
    s->p[ORIGIN] += elapsed, s->p[ELAPSED] = 0, s->step = ahead;
    *length -= elapsed;
    status = settle(s, &before);
    rates_at(s, s->w, 0, now);
    for (int k = 0; k < STATE_COUNT; k++)
        if (fabs(now[k] - old[k]) * ahead > POLE * fmax(s->peaks[group_of[k]], s->least_peaks[group_of[k]]))
            return ${name}_NOT_SOLVED;
    return status;
}

static int march(State *s, double length) {
    /* If the model depends on t explicitly, a longer step could skip a pulse. */
    const double whole = length, longest = FOLLOWS_TIME ? length / 100 : INFINITY;
    double report[REPORT], w[SIZE], growth = MOST_GROWTH, checked = 0;
    int status = ${name}_OK, events = 0, nudges = 0;
    if (s->step == 0) s->step = FIRST_STEP * length;
    for (long count = 0; !status && s->p[ELAPSED] < length; count++) {
        const double wanted = fmin(s->step, longest), left = length - s->p[ELAPSED];
        const int is_last = wanted * STRETCH >= left;
        const double h = is_last ? left : wanted;
        double factor, fraction = 1;
        State before;
        try_step(s, h, report);
        factor = report[0] ? SAFETY * pow(report[0], -0.25) : MOST_GROWTH;
        if (report[1] <= 1 && !(report[0] <= 1)) {
            s->step = h * fmax(factor, LEAST_GROWTH), growth = 1;
            if (s->step >= SHORTEST * s->p[ELAPSED] + SHORTEST_OF_INTERVAL * length) continue;
            status = ++nudges > 100 ? ${name}_NOT_SOLVED : nudge(s, &length);
            continue;
        } else if (report[1] <= 1) {
            s->step = fmax(h * fmin(factor, growth), is_last && factor > 1 ? wanted : 0), growth = MOST_GROWTH;
            if (report[1]) fraction = locate(s, h, report, w);
            copy(s->w, report[1] ? w : report + REACHED, SIZE);
            copy(s->peaks, report + REACHED + SIZE, GROUPS);
            s->p[ELAPSED] = is_last && fraction == 1 ? length : s->p[ELAPSED] + fraction * h;
            if (count > 20000000) return ${name}_NOT_SOLVED;
            /* A switch at the very end is left to the next step, so that the outputs are those just before it. */
            if (!report[1] || s->p[ELAPSED] == length) continue;
        }
        before = *s;
        status = settle(s, &before);
        if (++events % 200 == 0) {
            const double now = whole - length + s->p[ELAPSED];
            if (now - checked < 2e-4 * whole) return ${name}_CHATTERS;
            checked = now;
        }
    }
    return status;
}
#endif
