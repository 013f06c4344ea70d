/* $mark. C99; link with -lm. Nothing is allocated, and nothing is shared between calls. */
$about
/* Everything is in coherent SI, so temperatures are in kelvin and angles in radians. */
#ifndef ${name}_INCLUDED
#define ${name}_INCLUDED
#ifdef __cplusplus
extern "C" {
#endif

/* Indices into the array of inputs. */
enum {
$inputs    ${name}_INPUTS
};

/* Indices into the array of outputs. One that is undefined, as an efficiency at night, is NaN. */
enum {
$outputs    ${name}_OUTPUTS
};

/* What the functions return. After a failure every output is NaN. */
enum {
    ${name}_OK,
    ${name}_NOT_SOLVED,
    ${name}_BAD_INPUT, /* not finite, or outside its bounds */
    ${name}_CHATTERS   /* each side of a switch drives the model straight back to the other */
};

/* The built-in values of the inputs. */
extern const double ${name}_usual[];

/* `cautions` may be NULL. Or it has this many flags, each of which is set to 1 where its text applies. */
enum { ${name}_CAUTIONS = $cautions };
extern const char *const ${name}_caution_texts[];

$functions
#ifdef __cplusplus
}
#endif
#endif
