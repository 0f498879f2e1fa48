/* The kernels, written once over a vector of LANES doubles. kernels.pxd says what
 * each computes. Included once per instruction set, so there is no include guard. */

#define vec NAME(vec)
#define bits NAME(bits)
#if LANES > 1
typedef double vec __attribute__((vector_size(8 * LANES), aligned(8), may_alias));
typedef uint64_t bits __attribute__((vector_size(8 * LANES)));
#define LANE(v, i) ((v)[i])
#else
typedef double vec;
typedef uint64_t bits;
#define LANE(v, i) (v)
#endif
#define AT(pointer) (*(vec *)(pointer))
#define ZERO ((vec){0})

TARGET static inline double NAME(total)(vec v)
{
#if LANES == 8
    typedef double half __attribute__((vector_size(32)));
    half s = (half){v[0], v[1], v[2], v[3]} + (half){v[4], v[5], v[6], v[7]};
    return (s[0] + s[2]) + (s[1] + s[3]);
#elif LANES == 4
    return (v[0] + v[2]) + (v[1] + v[3]);
#elif LANES == 2
    return v[0] + v[1];
#else
    return v;
#endif
}

TARGET static void NAME(center)(const double *y, double mu, ptrdiff_t n, double *e,
                                double *square)
{
    /* Rows up to a cache line go first, so that the stores that follow are aligned. */
    ptrdiff_t t = 0;
    for (; t < n && (uintptr_t)(e + t) % sizeof(vec); t++) {
        double shock = e[t] = y[t] - mu;
        square[t] = shock * shock;
    }
    for (; t + LANES <= n; t += LANES) {
        vec shock = AT(y + t) - mu;
        AT(e + t) = shock;
        AT(square + t) = shock * shock;
    }
    for (; t < n; t++) {
        double shock = e[t] = y[t] - mu;
        square[t] = shock * shock;
    }
}

TARGET static void NAME(combine)(double base, const pqml_column *columns,
                                 const double *coef, ptrdiff_t k, ptrdiff_t n,
                                 double *out)
{
    ptrdiff_t t = 0;
    /* Eight independent sums hide the latency of an addition. */
    for (; t + 8 * LANES <= n; t += 8 * LANES) {
        vec sum[8];
        for (int a = 0; a < 8; a++)
            sum[a] = ZERO + base;
        for (ptrdiff_t j = 0; j < k; j++)
            for (int a = 0; a < 8; a++)
                sum[a] += coef[j] * AT(columns[j] + t + a * LANES);
        for (int a = 0; a < 8; a++)
            AT(out + t + a * LANES) = sum[a];
    }
    for (ptrdiff_t s = t; s < n; s++)
        out[s] = base;
    for (ptrdiff_t j = 0; j < k; j++)
        for (ptrdiff_t s = t; s < n; s++)
            out[s] += coef[j] * columns[j][s];
}

TARGET static void NAME(correlate)(const double *w, const pqml_column *columns,
                                   ptrdiff_t k, ptrdiff_t n, double *out)
{
    ptrdiff_t whole = n - n % (2 * LANES);
    for (ptrdiff_t j = 0; j < k; j += 4) {
        pqml_column column[4];
        vec even[4], odd[4];
        for (int a = 0; a < 4; a++) {
            column[a] = columns[j + a < k ? j + a : j];
            even[a] = odd[a] = ZERO;
        }
        for (ptrdiff_t t = 0; t < whole; t += 2 * LANES)
            for (int a = 0; a < 4; a++) {
                even[a] += AT(w + t) * AT(column[a] + t);
                odd[a] += AT(w + t + LANES) * AT(column[a] + t + LANES);
            }
        double sum[4];
        for (int a = 0; a < 4; a++)
            sum[a] = NAME(total)(even[a] + odd[a]);
        for (ptrdiff_t t = whole; t < n; t++)
            for (int a = 0; a < 4; a++)
                sum[a] += w[t] * column[a][t];
        for (int a = 0; a < 4 && j + a < k; a++)
            out[j + a] += sum[a];
    }
}

TARGET static void NAME(gram)(const double *w, const pqml_column *columns, ptrdiff_t k,
                              ptrdiff_t n, double *scratch, double *out)
{
    double *weighted = (double *)(((uintptr_t)scratch + 63) & ~(uintptr_t)63);
    ptrdiff_t whole = n - n % LANES;
    for (ptrdiff_t i = 0; i < k; i += 4) {
        for (int a = 0; a < 4; a++) {
            pqml_column column = columns[i + a < k ? i + a : i];
            for (ptrdiff_t t = 0; t < whole; t += LANES)
                AT(weighted + a * PQML_TILE + t) = AT(w + t) * AT(column + t);
            for (ptrdiff_t t = whole; t < n; t++)
                weighted[a * PQML_TILE + t] = w[t] * column[t];
        }
        for (ptrdiff_t j = 0; j < i + 4 && j < k; j += GRAM_WIDTH) {
            pqml_column column[GRAM_WIDTH];
            vec sum[4][GRAM_WIDTH];
            double block[4][GRAM_WIDTH];
            for (int b = 0; b < GRAM_WIDTH; b++) {
                column[b] = columns[j + b < k ? j + b : j];
                for (int a = 0; a < 4; a++)
                    sum[a][b] = ZERO;
            }
            for (ptrdiff_t t = 0; t < whole; t += LANES)
                for (int b = 0; b < GRAM_WIDTH; b++)
                    for (int a = 0; a < 4; a++)
                        sum[a][b] += AT(weighted + a * PQML_TILE + t) * AT(column[b] + t);
            for (int a = 0; a < 4; a++)
                for (int b = 0; b < GRAM_WIDTH; b++)
                    block[a][b] = NAME(total)(sum[a][b]);
            for (ptrdiff_t t = whole; t < n; t++)
                for (int a = 0; a < 4; a++)
                    for (int b = 0; b < GRAM_WIDTH; b++)
                        block[a][b] += weighted[a * PQML_TILE + t] * column[b][t];
            for (int a = 0; a < 4 && i + a < k; a++)
                for (int b = 0; b < GRAM_WIDTH && j + b < k; b++)
                    out[(i + a) * k + j + b] += block[a][b];
        }
    }
}

TARGET static void NAME(signed_part)(const double *restrict e, double sign, int power,
                                     ptrdiff_t n, double *restrict out)
{
    /* Signs are random, so a branch would be mispredicted every other row. */
    if (power == 0)
        for (ptrdiff_t t = 0; t < n; t++)
            out[t] = sign * e[t] > 0 ? 1.0 : 0.0;
    else if (power == 1)
        for (ptrdiff_t t = 0; t < n; t++)
            out[t] = 0.5 * (fabs(e[t]) + sign * e[t]);
    else
        for (ptrdiff_t t = 0; t < n; t++)
            out[t] = 0.5 * (fabs(e[t]) + sign * e[t]) * fabs(e[t]);
}

TARGET static void NAME(scale_squares)(const double *restrict x, double factor,
                                       ptrdiff_t n, double *restrict out)
{
    for (ptrdiff_t t = 0; t < n; t++)
        out[t] = factor * x[t] * x[t];
}

TARGET static double NAME(sum)(const double *x, ptrdiff_t n)
{
    vec sum[4] = {ZERO, ZERO, ZERO, ZERO};
    ptrdiff_t t = 0;
    for (; t + 4 * LANES <= n; t += 4 * LANES)
        for (int a = 0; a < 4; a++)
            sum[a] += AT(x + t + a * LANES);
    double result = NAME(total)((sum[0] + sum[1]) + (sum[2] + sum[3]));
    for (; t < n; t++)
        result += x[t];
    return result;
}

#include "densities_body.h"

TARGET static void NAME(window)(const double *high, const double *low, ptrdiff_t width,
                                ptrdiff_t n, double *out)
{
    for (ptrdiff_t t = 0; t < n; t++)
        out[t] = (high[t] - high[t - width]) + (low[t] - low[t - width]);
}

TARGET static void NAME(decay)(double g, ptrdiff_t step, ptrdiff_t n, double *x)
{
    /* Four rows share one wait for the previous value. */
    double g2 = g * g, g3 = g2 * g, g4 = g2 * g2, last = x[-step];
    ptrdiff_t t = 0;
    for (; t + 4 <= n; t += 4) {
        double *row = x + t * step;
        double a = row[0], b = row[step] + g * a, c = row[2 * step] + g * b;
        double d = row[3 * step] + g * c;
        row[0] = a + g * last;
        row[step] = b + g2 * last;
        row[2 * step] = c + g3 * last;
        row[3 * step] = last = d + g4 * last;
    }
    for (; t < n; t++)
        x[t * step] = last = x[t * step] + g * last;
}

TARGET static double NAME(average)(const double *x, double d, double state, ptrdiff_t n,
                                   double *out)
{
    /* As in decay, four rows share one wait for the previous value. */
    double gain = 1.0 - d, d2 = d * d, d3 = d2 * d, d4 = d2 * d2;
    ptrdiff_t t = 0;
    for (; t + 4 <= n; t += 4) {
        double a = gain * x[t], b = gain * x[t + 1] + d * a;
        double c = gain * x[t + 2] + d * b, last = gain * x[t + 3] + d * c;
        out[t] = state;
        out[t + 1] = a + d * state;
        out[t + 2] = b + d2 * state;
        out[t + 3] = c + d3 * state;
        state = last + d4 * state;
    }
    for (; t < n; t++) {
        out[t] = state;
        state = gain * x[t] + d * state;
    }
    return state;
}

TARGET static double NAME(saturate)(ptrdiff_t rounds, double *sink)
{
    vec sum[12], factor = ZERO + *sink, result = ZERO;
    for (int a = 0; a < 12; a++)
        sum[a] = factor + (double)a;
    for (ptrdiff_t r = 0; r < rounds; r++)
        for (int a = 0; a < 12; a++)
            sum[a] = sum[a] * factor + factor;
    for (int a = 0; a < 12; a++)
        result += sum[a];
    *sink = NAME(total)(result);
    return 2.0 * 12 * LANES * (double)rounds;
}

static const pqml_kernels NAME(table) = {
    .name = LABEL,
    .center = NAME(center),
    .combine = NAME(combine),
    .correlate = NAME(correlate),
    .gram = NAME(gram),
    .signed_part = NAME(signed_part),
    .scale_squares = NAME(scale_squares),
    .sum = NAME(sum),
    .normal = NAME(normal),
    .normal_weights = NAME(normal_weights),
    .student = NAME(student),
    .student_weights = NAME(student_weights),
    .window = NAME(window),
    .decay = NAME(decay),
    .average = NAME(average),
    .saturate = NAME(saturate),
};

#undef vec
#undef bits
#undef LANE
#undef AT
#undef ZERO
#undef LANES
#undef NAME
#undef LABEL
#undef TARGET
#undef GRAM_WIDTH
