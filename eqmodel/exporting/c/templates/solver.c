typedef int (*Function)(const double **, double **, int *, double *, int);

/* A square system in block triangular form.
   Equation k and x[unknowns[k]] belong to block b for starts[b] <= k < starts[b + 1]. */
typedef struct {
    int count, input_count, block_count, nonzero_count, latch_count;
    Function residual, jacobian, guess, targets;
    const int *starts, *unknowns, *rows, *columns, *latched;
    const double *typical, *lower, *upper, *usual_p, *usual_x;
} System;

/* The LU factors of a matrix with scaled columns and rows of unit 1-norm. */
typedef struct {
    int n, order[MOST_BLOCK];
    double entries[MOST_BLOCK * MOST_BLOCK], scale[MOST_BLOCK], norms[MOST_BLOCK];
} Factors;

$constants

static void copy(double *to, const double *from, int count) { memmove(to, from, (size_t)count * sizeof(double)); }

static double clipped(double value, double low, double high) { return value < low ? low : value > high ? high : value; }

/* Results that are left out, or NULL, are not written. */
static void call(Function f, const double *const *arguments, int argument_count, double *const *results, int count) {
    const double *in[MOST_ARGUMENTS] = {0};
    double *out[MOST_RESULTS] = {0}, work[MOST_WORK];
    int integers[MOST_INTEGERS];
    for (int k = 0; k < argument_count; k++) in[k] = arguments[k];
    for (int k = 0; k < count; k++) out[k] = results[k];
    f(in, out, integers, work, 0);
}

static void evaluate(Function f, const double *x, const double *p, double *first, double *second) {
    const double *arguments[] = {x, p};
    double *results[] = {first, second};
    call(f, arguments, 2, results, 2);
}

/* LU factorisation with partial pivoting of the diagonal block at `first`. Returns the smallest pivot, or 0. */
static double factorise(Factors *f, int first, int count, const int *rows, const int *columns, const double *nonzeros) {
    const int n = f->n;
    double *a = f->entries, smallest = 1;
    for (int k = 0; k < n * n; k++) a[k] = 0;
    for (int i = 0; i < n; i++) f->norms[i] = 0, f->order[i] = i;
    for (int k = 0; k < count; k++) {
        const int i = rows[k] - first, j = columns[k] - first;
        if (i >= 0 && i < n && j >= 0 && j < n) f->norms[i] += fabs(a[i * n + j] = nonzeros[k] * f->scale[j]);
    }
    for (int i = 0; i < n; i++) {
        if (!(f->norms[i] > 0 && isfinite(f->norms[i]))) return 0;
        for (int j = 0; j < n; j++) a[i * n + j] /= f->norms[i];
    }
    for (int k = 0; k < n; k++) {
        int best = k, row;
        for (int i = k + 1; i < n; i++)
            if (fabs(a[f->order[i] * n + k]) > fabs(a[f->order[best] * n + k])) best = i;
        row = f->order[best], f->order[best] = f->order[k], f->order[k] = row;
        if (!((smallest = fmin(smallest, fabs(a[row * n + k]))) > 0)) return 0;
        for (int i = k + 1; i < n; i++) {
            double *other = a + f->order[i] * n;
            if (other[k] == 0) continue;
            other[k] /= a[row * n + k];
            for (int j = k + 1; j < n; j++) other[j] -= other[k] * a[row * n + j];
        }
    }
    return smallest;
}

/* Solves J d = b. Gives the length of d relative to the scale. */
static double solve_linear(const Factors *f, const double *b, double *d) {
    const int n = f->n;
    double y[MOST_BLOCK], squares = 0;
    for (int i = 0; i < n; i++) {
        y[i] = b[f->order[i]] / f->norms[f->order[i]];
        for (int j = 0; j < i; j++) y[i] -= f->entries[f->order[i] * n + j] * y[j];
    }
    for (int i = n - 1; i >= 0; i--) {
        for (int j = i + 1; j < n; j++) y[i] -= f->entries[f->order[i] * n + j] * y[j];
        y[i] /= f->entries[f->order[i] * n + i];
        squares += y[i] * y[i];
        d[i] = y[i] * f->scale[i];
    }
    return sqrt(squares);
}

/* The largest relative residual in a block: a residual over the magnitude of its equation's terms. */
static double misfit(const System *s, int block, const double *x, const double *p, double *residual,
                     double *magnitude) {
    double worst = 0;
    evaluate(s->residual, x, p, residual, magnitude);
    for (int k = s->starts[block]; k < s->starts[block + 1]; k++) {
        const double ratio = residual[k] == 0 ? 0 : fabs(residual[k]) / magnitude[k];
        if (!isfinite(ratio) || !isfinite(magnitude[k])) return INFINITY;
        worst = fmax(worst, ratio);
    }
    return worst;
}

/* Angles that follow no pattern. */
static double phase(int k) { return 2.4 * k * k; }

static double linearise_block(const System *s, int block, const double *x, const double *p, Factors *f) {
    const int first = s->starts[block], *own = s->unknowns + first;
    double nonzeros[MOST_NONZEROS];
    f->n = s->starts[block + 1] - first;
    for (int k = 0; k < f->n; k++) f->scale[k] = fmax(fabs(x[own[k]]), s->typical[own[k]]);
    evaluate(s->jacobian, x, p, nonzeros, NULL);
    return factorise(f, first, s->nonzero_count, s->rows, s->columns, nonzeros);
}

/* Whether this is a spurious root, at which an unknown tends to zero or infinity and terms vanish. */
static int is_limit(const System *s, int block, const double *x, const double *p, Factors *f) {
    const int first = s->starts[block], n = s->starts[block + 1] - first, *own = s->unknowns + first;
    double zeroed[MOST_X], residual[MOST_X], magnitude[MOST_X], step[MOST_BLOCK];
    int has_tiny = 0, has_huge = 0;
    copy(zeroed, x, s->count);
    for (int k = 0; k < n; k++) {
        const double ratio = fabs(x[own[k]]) / s->typical[own[k]];
        if (ratio > 0 && ratio < K_NEGLIGIBLE) has_tiny = 1, zeroed[own[k]] = 0;
        has_huge |= ratio > K_HUGE;
    }
    has_tiny = has_tiny && !isfinite(misfit(s, block, zeroed, p, residual, magnitude));
    if (!has_tiny && !has_huge) return 0;
    if (!linearise_block(s, block, x, p, f)) return 1;
    misfit(s, block, x, p, residual, magnitude);
    solve_linear(f, residual + first, step);
    for (int k = 0; k < n; k++) {
        if (has_tiny && zeroed[own[k]] != x[own[k]] && !(fabs(step[k]) <= K_SETTLED * fabs(x[own[k]]))) return 1;
        residual[first + k] += K_ROUNDING * magnitude[first + k] * cos(phase(k));
    }
    solve_linear(f, residual + first, step);
    for (int k = 0; k < n; k++)
        if (has_huge && !(fabs(step[k]) <= K_RESOLVED * f->scale[k])) return 1;
    return 0;
}

/* Near 0/0 the terms grow until any residual is a small fraction of them. So the terms must be as large close by, or
   the residual must grow from here as it does from a root. */
static int is_root(const System *s, int block, const double *x, const double *p, Factors *f) {
    const int first = s->starts[block], last = s->starts[block + 1];
    double moved[MOST_X], residuals[3][MOST_X], magnitudes[3][MOST_X];
    int holds[MOST_X] = {0}, left = last - first;
    evaluate(s->residual, x, p, residuals[0], magnitudes[0]);
    copy(moved, x, s->count);
    for (int way = 0; way < 4 && left; way++) {
        for (int distance = 1; distance <= 2; distance++) {
            for (int k = first; k < last; k++) {
                const int j = s->unknowns[k];
                const double reach = (way % 2 ? -1 : 1) * (way < 2 ? fmax(fabs(x[j]), s->typical[j]) : x[j]);
                moved[j] = x[j] + (distance == 1 ? K_NEAR : K_FAR) * reach * (0.6 + 0.4 * cos(phase(k - first)));
            }
            evaluate(s->residual, moved, p, residuals[distance], magnitudes[distance]);
        }
        for (int k = first; k < last; k++) {
            const double magnitude = magnitudes[0][k], own = fmax(fabs(residuals[0][k]), K_ROUNDING * magnitude);
            const double nearby = fabs(residuals[1][k]), further = fabs(residuals[2][k]);
            const int is_small = K_GROWTH * own <= further && magnitudes[2][k] <= K_GROWTH * magnitude;
            const int is_regular = way < 2 && magnitude <= K_GROWTH * magnitudes[2][k]
                && (is_small || own <= K_POLISHED * magnitude);
            if (holds[k]) continue;
            holds[k] = is_regular || (K_GROWTH * own <= nearby && K_GROWTH * nearby <= further);
            left -= holds[k];
        }
    }
    return !left && !is_limit(s, block, x, p, f);
}

/* Newton's method within the bounds, damped by Deuflhard's natural monotonicity test. */
static int newton(const System *s, int block, double *x, const double *p, int is_bounded) {
    const int first = s->starts[block], n = s->starts[block + 1] - first, *own = s->unknowns + first;
    double residual[MOST_X], magnitude[MOST_X], trial[MOST_X], step[MOST_BLOCK], next[MOST_BLOCK], damping = 1, error;
    double correction = 0;
    Factors f;
    for (int k = 0; k < n; k++) {
        const int j = own[k];
        if (!isfinite(x[j])) x[j] = s->typical[j];
        if (is_bounded) x[j] = clipped(x[j], s->lower[j], s->upper[j]);
    }
    error = misfit(s, block, x, p, residual, magnitude);
    for (int count = 0; count < K_MOST_ITERATIONS && isfinite(error); count++) {
        double length;
        if (error <= K_POLISHED && !(correction > K_SHORT_CORRECTION)) break;
        if (damping < K_LEAST_DAMPING || !linearise_block(s, block, x, p, &f)) break;
        length = solve_linear(&f, residual + first, step);
        copy(trial, x, s->count);
        for (damping = fmin(1, K_DAMPING_RECOVERY * damping); damping >= K_LEAST_DAMPING; damping /= 2) {
            double trial_error;
            for (int k = 0; k < n; k++) {
                const int j = own[k];
                const double aimed = x[j] - damping * step[k];
                const double bound = is_bounded ? clipped(aimed, s->lower[j], s->upper[j]) : aimed;
                /* A model is often singular on a bound, so a step stops short of it. */
                const int is_near = fmin(fabs(aimed - bound), fabs(x[j] - bound)) <= K_ON_BOUND * f.scale[k];
                trial[j] = is_near ? bound : bound + K_SHORT_OF_BOUND * (x[j] - bound);
            }
            trial_error = misfit(s, block, trial, p, residual, magnitude);
            if (error <= K_ACCEPTED && trial_error >= error) return is_root(s, block, x, p, &f);
            correction = solve_linear(&f, residual + first, next);
            if (trial_error <= K_ACCEPTED
                || (isfinite(trial_error) && correction <= (1 - K_LEAST_DECREASE * damping) * length)) {
                copy(x, trial, s->count);
                error = trial_error;
                break;
            }
        }
    }
    return error <= K_ACCEPTED && is_root(s, block, x, p, &f);
}

static int solve_blocks(const System *s, double *x, const double *p, int is_bounded) {
    for (int block = 0; block < s->block_count; block++)
        if (!newton(s, block, x, p, is_bounded)) return 0;
    return 1;
}

/* Solves with all switches off, or else on. Then flips the first switch in the wrong state until none is wrong. */
static int solve_switched(const System *s, double *x, const double *p) {
    double start[MOST_X], targets[MOST_X];
    int is_solved = 0;
    copy(start, x, s->count);
    for (int state = 0; state <= (s->latch_count > 0) && !is_solved; state++) {
        copy(x, start, s->count);
        for (int k = 0; k < s->latch_count; k++) x[s->latched[k]] = state;
        is_solved = solve_blocks(s, x, p, 1);
    }
    for (int count = 0; is_solved && count <= K_MOST_CHANGES * s->latch_count; count++) {
        int k = 0;
        evaluate(s->targets, x, p, targets, NULL);
        while (k < s->latch_count && targets[k] == x[s->latched[k]]) k++;
        if (k == s->latch_count) return 1;
        x[s->latched[k]] = 1 - x[s->latched[k]];
        is_solved = solve_blocks(s, x, p, 1);
    }
    return 0;
}

/* Continuation from the inputs `origin`, where x is a solution, to p. */
static int continuation(const System *s, double *x, const double *origin, const double *p) {
    double trial[MOST_X], between[MOST_P], done = 0, step = K_FIRST_STEP;
    for (int count = 0; count < K_MOST_STEPS && done < 1 && step >= K_SHORTEST_STEP; count++) {
        const double fraction = fmin(1, done + step);
        for (int k = 0; k < s->input_count; k++)
            between[k] = fraction == 1 ? p[k] : origin[k] + fraction * (p[k] - origin[k]);
        copy(trial, x, s->count);
        if (solve_switched(s, trial, between)) copy(x, trial, s->count), done = fraction, step *= K_STEP_GROWTH;
        else step /= K_STEP_CUT;
    }
    return done == 1;
}

/* Solves from the guesses, or else by continuation from the solution at the built-in values. */
static int solve_system(const System *s, double *x, const double *p) {
    evaluate(s->guess, s->typical, p, x, NULL);
    if (solve_switched(s, x, p)) return 1;
    copy(x, s->usual_x, s->count);
    return continuation(s, x, s->usual_p, p);
}

static int is_singular(const System *s, const double *x, const double *p) {
    Factors f;
    for (int block = 0; block < s->block_count; block++)
        if (linearise_block(s, block, x, p, &f) < K_SINGULAR) return 1;
    return 0;
}
