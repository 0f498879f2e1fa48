/* Every kernel, on every path that this processor offers, against plain loops.
 *
 * It needs no Python, so it runs under an emulator: see `arm` in .ci/release.
 */
#include <stdio.h>
#include <stdlib.h>

#include "kernels_dispatch.h"

/* The widest path without its instructions, for processors that lack them. */
#if defined(__GNUC__) && defined(CHECK_EIGHT_LANES)
#define LANES 8
#define NAME(f) f##_eight
#define LABEL "eight lanes"
#define TARGET
#define GRAM_WIDTH 4
#include "kernels_body.h"
#endif

enum { PAD = 32, SIZE = PQML_TILE + 2 * PAD, MOST = 19 };
#define EACH_ROW for (ptrdiff_t t = 0; t < n; t++)
#define ROWS(name) double name##_rows[SIZE] = {0}, *name = name##_rows + PAD

static const pqml_kernels *path;
static const double *e, *s; /* shocks and positive levels, with rows on either side */
static ptrdiff_t n;
static long checks, failures;

static void near(const char *kernel, double got, double wanted, double tolerance)
{
    checks++;
    if (!(fabs(got - wanted) <= tolerance * (1 + fabs(wanted))) && failures++ < 20)
        printf("%s, %s, %td rows: %.17g is not %.17g\n", path->name, kernel, n, got,
               wanted);
}

static void same(const char *kernel, double got, double wanted)
{
    near(kernel, got, wanted, 1e-11);
}

static void check_rows(void)
{
    ROWS(out);
    ROWS(other);
    double sum = 0;
    path->center(e, 0.3, n, out + n % 8, other);
    EACH_ROW same("center", out[t + n % 8], e[t] - 0.3);
    EACH_ROW same("center", other[t], pow(e[t] - 0.3, 2));
    for (int sign = -1; sign <= 1; sign += 2)
        for (int power = 0; power <= 2; power++) {
            path->signed_part(e, sign, power, n, out);
            EACH_ROW
            same("signed_part", out[t], sign * e[t] > 0 ? pow(fabs(e[t]), power) : 0);
        }
    path->scale_squares(e, 0.7, n, out);
    EACH_ROW same("scale_squares", out[t], 0.7 * e[t] * e[t]);
    path->window(e, s, 5, n, out);
    EACH_ROW same("window", out[t], e[t] + s[t] - e[t - 5] - s[t - 5]);
    EACH_ROW sum += e[t];
    same("sum", path->sum(e, n), sum);
}

static void check_products(ptrdiff_t k)
{
    ROWS(out);
    pqml_column columns[MOST];
    double scratch[PQML_GRAM_SCRATCH], sums[MOST] = {0}, matrix[MOST * MOST] = {0};
    for (ptrdiff_t j = 0; j < k; j++)
        columns[j] = e - j - j / 3;
    path->combine(0.2, columns, s, k, n, out);
    EACH_ROW {
        double wanted = 0.2;
        for (ptrdiff_t j = 0; j < k; j++)
            wanted += s[j] * columns[j][t];
        same("combine", out[t], wanted);
    }
    ROWS(slope);
    path->combine_squares(0.2, columns, s, k, n, out, slope);
    EACH_ROW {
        double wanted = 0.2, half = 0;
        for (ptrdiff_t j = 0; j < k; j++) {
            wanted += s[j] * pow(columns[j][t], 2);
            half -= s[j] * columns[j][t];
        }
        same("combine_squares", out[t], wanted);
        same("combine_squares", slope[t], 2 * half);
    }
    for (int pass = 0; pass < 2; pass++) { /* Both add to what is there. */
        path->correlate(s, columns, k, n, sums);
        path->gram(s, columns, k, n, scratch, matrix);
    }
    for (ptrdiff_t i = 0; i < k; i++) {
        double wanted = 0;
        EACH_ROW wanted += 2 * s[t] * columns[i][t];
        same("correlate", sums[i], wanted);
        for (ptrdiff_t j = 0; j <= i; j++) {
            wanted = 0;
            EACH_ROW wanted += 2 * s[t] * columns[i][t] * columns[j][t];
            same("gram", matrix[i * k + j], wanted);
        }
    }
}

static void check_recursions(double g)
{
    ROWS(out);
    double state;
    for (ptrdiff_t step = -1; step <= 1; step += 2) {
        ptrdiff_t first = step > 0 ? 0 : n - 1;
        state = out[first - step] = 1.5;
        path->decay(e + first, g, step, n, out + first);
        EACH_ROW {
            state = e[first + t * step] + g * state;
            same("decay", out[first + t * step], state);
        }
    }
    double last = path->average(s, g, state = 1.5, n, out);
    EACH_ROW {
        same("average", out[t], state);
        state = g * state + (1 - g) * s[t];
    }
    same("average", last, state);
}

/* A row's log-likelihood without its constant. A shape, 1 / df, of 0 is Gaussian. */
enum { LEVEL, MEAN, SHAPE };

static double loglik(const double *at, double shock, int power)
{
    double variance = power == 1 ? at[LEVEL] * at[LEVEL] : at[LEVEL];
    double q = (shock - at[MEAN]) * (shock - at[MEAN]) / variance;
    if (at[SHAPE] == 0)
        return -0.5 * (log(variance) + q);
    double df = 1 / at[SHAPE];
    return -0.5 * (log(variance) + (df + 1) * log1p(q / (df - 2)));
}

/* Its derivative in a and then in b, or in a alone if b < 0, by central differences. */
static double derivative(ptrdiff_t t, int power, double shape, int a, int b)
{
    const double h = 5e-5;
    double total = 0;
    for (int i = -1; i <= 1; i += 2)
        for (int j = -1; j <= 1; j += 2) {
            double at[3] = {s[t], 0, shape};
            at[a] += i * h;
            if (b >= 0)
                at[b] += j * h;
            total += i * (b >= 0 ? j / h : 1) * loglik(at, e[t], power);
        }
    return total / (4 * h);
}

static void check_density(int power, double shape)
{
    const char *name = shape ? "student" : "normal";
    double rows[8][PQML_TILE], sums[3] = {0}, wanted[4] = {0};
    pqml_tile tile = {n, power, e, s, rows[0], rows[1], rows[shape || power == 1 ? 2 : 0]};
    pqml_weights w = {rows[3], rows[4], rows[5], rows[6], rows[7]};
    double value = shape ? path->student(&tile, 1 / shape, sums) : path->normal(&tile);
    if (shape)
        path->student_weights(&tile, 1 / shape, 1, &w);
    else
        path->normal_weights(&tile, 1, &w);
#define SLOPE(got, a, b) near(name, got, derivative(t, power, shape, a, b), 1e-5)
    EACH_ROW {
        wanted[3] += loglik((double[]){s[t], 0, shape}, e[t], power);
        same(name, tile.inverse[t], 1 / s[t]);
        SLOPE(tile.slope[t], LEVEL, -1);
        SLOPE(tile.precision[t] * e[t], MEAN, -1);
        SLOPE(-w.level[t], LEVEL, LEVEL);
        SLOPE(-w.mean_level[t], MEAN, LEVEL);
        SLOPE(shape ? -w.mean[t] : -tile.precision[t], MEAN, MEAN);
        if (shape) {
            double ratio = e[t] * e[t] / pow(s[t], 2 / power) / (1 / shape - 2);
            wanted[0] += log1p(ratio);
            wanted[1] += ratio / (1 + ratio);
            wanted[2] += pow(ratio / (1 + ratio), 2);
            SLOPE(-w.shape_level[t], SHAPE, LEVEL);
            SLOPE(-w.shape_mean[t], SHAPE, MEAN);
        }
    }
    same(name, value, wanted[3]);
    for (int i = 0; i < 3; i++)
        same(name, sums[i], wanted[i]);
}

int main(void)
{
    static double shocks[SIZE], levels[SIZE];
    const pqml_kernels *paths[4];
    int n_paths = pqml_offered(paths);
#if defined(__GNUC__) && defined(CHECK_EIGHT_LANES)
    paths[n_paths++] = &table_eight;
#endif
    for (int t = 0; t < SIZE; t++) {
        shocks[t] = t % 11 ? 6.0 * rand() / RAND_MAX - 3 : 0;
        levels[t] = 0.5 + 3.0 * rand() / RAND_MAX;
    }
    e = shocks + PAD, s = levels + PAD;
    for (int i = 0; i < n_paths; i++) {
        path = paths[i], checks = 0;
        /* Every remainder of the widest loop, and then a whole tile. */
        for (n = 1; n <= PQML_TILE; n = n == 130 ? PQML_TILE - 1 : n + 1) {
            check_rows();
            for (ptrdiff_t k = 0; k <= MOST; k++)
                check_products(k);
            check_recursions(0);
            check_recursions(0.97);
            for (int power = 1; power <= 2; power++) {
                check_density(power, 0);
                check_density(power, 1 / 6.0);
            }
        }
        printf("%s: %ld values checked\n", path->name, checks);
    }
    printf("%ld failures\n", failures);
    return failures > 0;
}
