/* Vector kernels on one tile of rows, compiled once per instruction set.
 *
 * Cython cannot give a function its own target, so these leaves are C. With GCC or
 * Clang the portable path uses two-lane vectors; any other compiler, or
 * -DPQML_PLAIN_C, gets plain doubles.
 */
#ifndef PQML_KERNELS_H
#define PQML_KERNELS_H

#include <stddef.h>

/* Rows per call: a tile's operands stay in the first-level cache, and a product of
 * that many mantissas cannot overflow. */
#define PQML_TILE 512
/* Doubles of scratch that gram needs, with room to align it. */
#define PQML_GRAM_SCRATCH (4 * PQML_TILE + 8)

typedef const double *pqml_column;

typedef struct {
    const char *name;
    void (*center)(const double *, double, ptrdiff_t, double *, double *);
    void (*combine)(double, const pqml_column *, const double *, ptrdiff_t, ptrdiff_t,
                    double *);
    void (*correlate)(const double *, const pqml_column *, ptrdiff_t, ptrdiff_t,
                      double *);
    void (*gram)(const double *, const pqml_column *, ptrdiff_t, ptrdiff_t, double *,
                 double *);
    double (*gaussian)(const double *, const double *, ptrdiff_t, double *, double *);
    void (*weigh)(const double *, const double *, int, ptrdiff_t, double *, double *);
    void (*window)(const double *, const double *, ptrdiff_t, ptrdiff_t, double *);
    void (*decay)(double, ptrdiff_t, ptrdiff_t, double *);
    double (*saturate)(ptrdiff_t, double *);
} pqml_kernels;

#endif
