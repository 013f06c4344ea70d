int ${name}_solve(const double inputs[], double outputs[], int cautions[]) {
    double x[MOST_X], p[MOST_P], results[${name}_OUTPUTS + ${name}_CAUTIONS] = {0};
    copy(p, steady.usual_p, steady.input_count);
    for (int k = 0; k < ${name}_INPUTS; k++) {
        if (!is_allowed(k, inputs[k])) return report(${name}_BAD_INPUT, results, 0, outputs, cautions);
        p[steady_places[k]] = inputs[k];
    }
    if (!solve_system(&steady, x, p)) return report(${name}_NOT_SOLVED, results, 0, outputs, cautions);
    evaluate(STEADY_RESULTS, x, p, results, NULL);
    return report(${name}_OK, results, cautions && is_singular(&steady, x, p), outputs, cautions);
}
