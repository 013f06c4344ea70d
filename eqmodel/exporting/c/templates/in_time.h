/* A run in time. It can be copied, to go back to it. */
typedef struct {
    double time; /* s */
    double step, w[$values], p[$inputs], peaks[$groups], least_peaks[$groups];
    int is_singular;
} ${name}_state;

/* States with a built-in initial value start there, and the others at rest. */
int ${name}_start(${name}_state *state, double time, const double inputs[]);

/* Advances by `seconds`, from these inputs. They are held, or change at the `slopes` per second if those are not NULL.
   Switches are located, and the error is controlled, however long the step. After a failure the state is as it was. */
int ${name}_step(${name}_state *state, double seconds, const double inputs[], const double slopes[]);

/* The outputs now: with new inputs, or with NULL for those at the end of the last step. */
int ${name}_read(const ${name}_state *state, const double inputs[], double outputs[], int cautions[]);

/* Where the slopes have taken the inputs. */
void ${name}_inputs_now(const ${name}_state *state, double inputs[]);
