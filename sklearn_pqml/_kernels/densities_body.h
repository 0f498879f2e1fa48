/* The densities on one tile; part of kernels_body.h.
 *
 * A row has l = -log sigma + log f(z). With the level s = sigma^power, p = 2 / power,
 * q = z^2 and w = -2 d log f / dq, which is 1 for the Gaussian,
 *
 *     dl/ds = p (w q - 1) / (2 s)       -d2l/ds2 = (p^2 q (w q)' / (2 s) + dl/ds) / s
 *     dl/dm = w e / sigma^2             -d2l/dm2 = (2 (w q)' - w) / sigma^2
 *                                       -d2l/dm ds = p e (w q)' / (sigma^2 s).
 *
 * Each density has a kernel that returns the sum of l without its constant, and one
 * for the second derivatives. A row with e = 0 and s = 1 adds nothing to any sum.
 */

/* sum(log x) = log(product of mantissas) + log(2) * sum(exponents): one log a tile. */
typedef struct {
    vec mantissas;
    bits exponents;
} NAME(logs);

TARGET static inline void NAME(add_log)(NAME(logs) * logs, vec x)
{
    bits pattern;
    memcpy(&pattern, &x, sizeof pattern);
    logs->exponents += pattern >> 52;
    pattern = (pattern & UINT64_C(0x000FFFFFFFFFFFFF)) | UINT64_C(0x3FF0000000000000);
    memcpy(&x, &pattern, sizeof x);
    logs->mantissas *= x;
}

TARGET static inline double NAME(sum_logs)(NAME(logs) logs, ptrdiff_t count)
{
    double mantissas = 1.0, exponent = -1023.0 * (double)count;
    for (int i = 0; i < LANES; i++) {
        mantissas *= LANE(logs.mantissas, i);
        exponent += (double)LANE(logs.exponents, i);
    }
    return log(mantissas) + exponent * 0.6931471805599453;
}

/* With power 2 the precision is the inverse, and is not written. */
TARGET static double NAME(normal)(const pqml_tile *tile)
{
    const double *e = tile->shock, *s = tile->level;
    double *inverse = tile->inverse, *slope = tile->slope, *precision = tile->precision;
    const int absolute = tile->power == 1;
    const double half = 1.0 / tile->power;
    NAME(logs) levels = {.mantissas = ZERO + 1.0};
    vec sum = ZERO;
    ptrdiff_t t = 0, n = tile->n;
    for (; t + LANES <= n; t += LANES) {
        vec level = AT(s + t), reciprocal = 1.0 / level;
        vec q = AT(e + t) * AT(e + t) * reciprocal;
        if (absolute) {
            q *= reciprocal;
            AT(precision + t) = reciprocal * reciprocal;
        }
        NAME(add_log)(&levels, level);
        sum += q + 0.0 * level; /* NaN if the level overflowed. */
        AT(inverse + t) = reciprocal;
        AT(slope + t) = half * (q - 1.0) * reciprocal;
    }
    double squares = NAME(total)(sum), logs = NAME(sum_logs)(levels, t);
    for (; t < n; t++) {
        double q = e[t] * e[t] * (inverse[t] = 1.0 / s[t]);
        if (absolute) {
            q *= inverse[t];
            precision[t] = inverse[t] * inverse[t];
        }
        slope[t] = half * (q - 1.0) * inverse[t];
        squares += q;
        logs += log(s[t]);
    }
    return -half * logs - 0.5 * squares;
}

/* The weight of the mean is the precision, and is not written. */
TARGET static void NAME(normal_weights)(const pqml_tile *tile, int with_mean,
                                        const pqml_weights *out)
{
    const double *e = tile->shock, *inverse = tile->inverse;
    const double *precision = tile->precision;
    double *restrict level = out->level, *restrict mean_level = out->mean_level;
    const double p = 2.0 / tile->power, a = 0.5 * p * (p + 1.0), b = 0.5 * p;
    const ptrdiff_t n = tile->n;
    for (ptrdiff_t t = 0; t < n; t++) {
        double pull = e[t] * precision[t];
        level[t] = (a * e[t] * pull - b) * inverse[t] * inverse[t];
        if (with_mean)
            mean_level[t] = p * pull * inverse[t];
    }
}

/* With c = df - 2 and b = q / (c + q), w q = (df + 1) b. Adds the sums of
 * log(1 + q / c), b and b^2 to `sums`: the derivatives in df need no more. */
TARGET static double NAME(student)(const pqml_tile *tile, double df, double *sums)
{
    const double *e = tile->shock, *s = tile->level;
    double *inverse = tile->inverse, *slope = tile->slope, *precision = tile->precision;
    const int absolute = tile->power == 1;
    const double half = 1.0 / tile->power, per_c = 1.0 / (df - 2.0), top = df + 1.0;
    NAME(logs) levels = {.mantissas = ZERO + 1.0}, tails = levels;
    vec first = ZERO, second = ZERO;
    ptrdiff_t t = 0, n = tile->n;
    for (; t + LANES <= n; t += LANES) {
        vec level = AT(s + t), reciprocal = 1.0 / level, unit = per_c * reciprocal;
        if (absolute)
            unit *= reciprocal;
        vec square = AT(e + t) * AT(e + t), tail = 1.0 + square * unit;
        vec damped = unit / tail, b = square * damped;
        NAME(add_log)(&levels, level);
        NAME(add_log)(&tails, tail);
        first += b + 0.0 * (level + tail); /* NaN if either overflowed. */
        second += b * b;
        AT(inverse + t) = reciprocal;
        AT(slope + t) = (half * top * b - half) * reciprocal;
        AT(precision + t) = top * damped;
    }
    double logs = NAME(sum_logs)(levels, t), tail_logs = NAME(sum_logs)(tails, t);
    double b_sum = NAME(total)(first), b_squares = NAME(total)(second);
    for (; t < n; t++) {
        double unit = per_c * (inverse[t] = 1.0 / s[t]);
        if (absolute)
            unit *= inverse[t];
        double tail = 1.0 + e[t] * e[t] * unit, b = e[t] * e[t] * unit / tail;
        slope[t] = (half * top * b - half) * inverse[t];
        precision[t] = top * unit / tail;
        logs += log(s[t]);
        tail_logs += log(tail);
        b_sum += b;
        b_squares += b * b;
    }
    sums[0] += tail_logs;
    sums[1] += b_sum;
    sums[2] += b_squares;
    return -half * logs - 0.5 * top * tail_logs + 0.0 * b_sum;
}

/* (w q)' = w (1 - b) and dw/ddf = w (b - 3 (1 - b) / c) / (df + 1). The shape is 1 / df. */
TARGET static void NAME(student_weights)(const pqml_tile *tile, double df, int with_mean,
                                         const pqml_weights *out)
{
    const double *e = tile->shock, *inverse = tile->inverse;
    const double *precision = tile->precision;
    double *restrict level = out->level, *restrict shape_level = out->shape_level;
    double *restrict mean = out->mean, *restrict mean_level = out->mean_level;
    double *restrict shape_mean = out->shape_mean;
    const double p = 2.0 / tile->power, half = 0.5 * p, per_top = 1.0 / (df + 1.0);
    const double three = 3.0 / (df - 2.0), chain = df * df * per_top;
    const ptrdiff_t n = tile->n;
    PQML_INDEPENDENT
    for (ptrdiff_t t = 0; t < n; t++) {
        double pull = e[t] * precision[t], wq = e[t] * pull, b = wq * per_top;
        double by_shape = chain * (b - three * (1.0 - b));
        level[t] = half * (wq * (p * (1.0 - b) + 1.0) - 1.0) * inverse[t] * inverse[t];
        shape_level[t] = half * wq * by_shape * inverse[t];
        if (with_mean) {
            mean[t] = precision[t] * (1.0 - 2.0 * b);
            mean_level[t] = p * pull * (1.0 - b) * inverse[t];
            shape_mean[t] = pull * by_shape;
        }
    }
}
