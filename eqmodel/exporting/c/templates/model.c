/* $mark. The header says how to call it. First come the equations, from CasADi's code generator; then the solver. */
#include "$header"

#include <string.h>

$functions

$sizes

$solver
$tables

const double ${name}_usual[] = {$usual};

const char *const ${name}_caution_texts[] = {
    $cautions
};

static int is_allowed(int input, double value) {
    return isfinite(value) && value >= lowest[input] - K_CONVERSION_ROUNDING * fabs(lowest[input])
        && value <= highest[input] + K_CONVERSION_ROUNDING * fabs(highest[input]);
}

/* `results` holds the outputs, then all cautions but the last. */
static int report(int status, const double *results, int is_singular, double *outputs, int *cautions) {
    for (int k = 0; k < ${name}_OUTPUTS; k++) outputs[k] = !status && isfinite(results[k]) ? results[k] : NAN;
    for (int k = 0; cautions && k < ${name}_CAUTIONS; k++)
        cautions[k] = !status && (k == ${name}_CAUTIONS - 1 ? is_singular : results[${name}_OUTPUTS + k] > 0);
    return status;
}

$entries
