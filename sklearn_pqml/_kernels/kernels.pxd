cdef extern from "kernels.h" nogil:
    const Py_ssize_t TILE "PQML_TILE"
    const Py_ssize_t GRAM_SCRATCH "PQML_GRAM_SCRATCH"

    ctypedef const double* Column "pqml_column"

    # n counts rows and k columns. gram and gaussian take at most TILE rows.
    ctypedef struct Kernels "pqml_kernels":
        const char* name
        # e = y - mu, square = e^2
        void center(const double* y, double mu, Py_ssize_t n, double* e,
                    double* square) noexcept nogil
        # out = base + sum_j coef_j * columns_j
        void combine(double base, const Column* columns, const double* coef,
                     Py_ssize_t k, Py_ssize_t n, double* out) noexcept nogil
        # out_j += sum_t w_t * columns_jt
        void correlate(const double* w, const Column* columns, Py_ssize_t k,
                       Py_ssize_t n, double* out) noexcept nogil
        # out_ij += sum_t w_t * columns_it * columns_jt, at least for j <= i
        void gram(const double* w, const Column* columns, Py_ssize_t k, Py_ssize_t n,
                  double* scratch, double* out) noexcept nogil
        # Returns sum(log h + e^2 / h); inverse = 1 / h, slope = (e^2 / h - 1) / (2 h)
        double gaussian(const double* e, const double* h, Py_ssize_t n,
                        double* inverse, double* slope) noexcept nogil
        # Observed: weight = (e^2 / h - 1/2) / h^2 and cross = e / h^2.
        # Otherwise the expectation, weight = 1 / (2 h^2).
        void weigh(const double* e, const double* inverse, int observed, Py_ssize_t n,
                   double* weight, double* cross) noexcept nogil
        # out_t = S_t - S_{t-width}, for the running sum S = high + low
        void window(const double* high, const double* low, Py_ssize_t width,
                    Py_ssize_t n, double* out) noexcept nogil
        # x_t += g * x_{t-1} in place, forward (step 1) or backward (step -1)
        void decay(double g, Py_ssize_t step, Py_ssize_t n, double* x) noexcept nogil
        # Multiply-adds on registers alone; returns how many operations it did
        double saturate(Py_ssize_t rounds, double* sink) noexcept nogil


cdef const Kernels* current_kernels() noexcept nogil
cdef double[:, ::1] aligned_rows(Py_ssize_t count, Py_ssize_t length, Py_ssize_t at)
