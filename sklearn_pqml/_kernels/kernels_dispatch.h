/* Instantiates kernels_body.h and finds the instruction sets that this CPU has. */
#include <math.h>
#include <stdint.h>
#include <string.h>

#include "kernels.h"

#if defined(__GNUC__) && !defined(PQML_PLAIN_C)
#define LANES 2
#if defined(__x86_64__) && !defined(_WIN32) /* MinGW misaligns wide spills. */
#define PQML_X86
#endif
#else
#define LANES 1
#endif

#if defined(__GNUC__)
#define PQML_INLINE static inline __attribute__((always_inline))
#else
#define PQML_INLINE static inline
#endif

/* Before a loop with too many arrays for the compiler to check that none overlap. */
#if defined(__GNUC__) && !defined(__clang__)
#define PQML_INDEPENDENT _Pragma("GCC ivdep")
#else
#define PQML_INDEPENDENT
#endif

#define NAME(f) f##_portable
#define LABEL "portable"
#define TARGET
#define GRAM_WIDTH 2
#include "kernels_body.h"

#ifdef PQML_X86
#define LANES 4
#define NAME(f) f##_avx2
#define LABEL "avx2"
#define TARGET __attribute__((target("avx2,fma")))
#define GRAM_WIDTH 3
#include "kernels_body.h"

#define LANES 8
#define NAME(f) f##_avx512
#define LABEL "avx512"
#define TARGET __attribute__((target("avx512f,fma")))
#define GRAM_WIDTH 4 /* Twice the registers hold twice the sums. */
#include "kernels_body.h"
#endif

/* Fills up to three tables, slowest first, and returns how many. */
static int pqml_offered(const pqml_kernels **tables)
{
    int count = 0;
    tables[count++] = &table_portable;
#ifdef PQML_X86
    __builtin_cpu_init();
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) {
        tables[count++] = &table_avx2;
        if (__builtin_cpu_supports("avx512f"))
            tables[count++] = &table_avx512;
    }
#endif
    return count;
}
