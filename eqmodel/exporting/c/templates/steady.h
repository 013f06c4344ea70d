/* Solves for the steady state at t = 0. */
int ${name}_solve(const double inputs[], double outputs[], int cautions[]);
