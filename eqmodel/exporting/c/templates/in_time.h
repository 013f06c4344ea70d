/* The state of a simulation. It can be copied, and the copy restored later. */
typedef struct {
    double time; /* s */
    double step, w[$values], p[$inputs], peaks[$groups], least_peaks[$groups];
    int is_singular;
} ${name}_state;

/* Starts a simulation. States without a built-in initial value start with a time derivative of zero. */
int ${name}_start(${name}_state *state, double time, const double inputs[]);

/* Advances by `seconds`, from these inputs. They are constant, or change by `rates` per second if that is not NULL.
   Switches are located, and the error is controlled, however long the step. After a failure the state is as it was. */
int ${name}_step(${name}_state *state, double seconds, const double inputs[], const double rates[]);

/* Reads the outputs at the current time. If `inputs` is NULL, those at the end of the last step are used. */
int ${name}_read(const ${name}_state *state, const double inputs[], double outputs[], int cautions[]);

/* Reads the inputs at the end of the last step. */
void ${name}_inputs_now(const ${name}_state *state, double inputs[]);
