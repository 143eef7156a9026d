// saddlepoint for C++17: a header-only skin on saddlepoint.h, whose comments give the details.
//
//     saddlepoint::Solver solver(row_ptr, col_idx, values);
//     std::vector<double> x = solver.solve(b);

#ifndef SADDLEPOINT_HPP
#define SADDLEPOINT_HPP

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <exception>
#include <functional>
#include <iterator>
#include <limits>
#include <locale>
#include <memory>
#include <optional>
#include <sstream>
#include <stdexcept>
#include <string>
#include <type_traits>
#include <utility>
#include <variant>
#include <vector>

#include "saddlepoint.h"

namespace saddlepoint {

using Result = sp_result;

/// Any nonzero status, with the library's message.
class Error : public std::runtime_error {
public:
    Error(sp_status status, const std::string &message) : std::runtime_error(message), status_(status) {}
    sp_status status() const noexcept { return status_; }

private:
    sp_status status_;
};

/// A solve that ran but missed its tolerance. An output array that it was given holds the best iterate.
class NotConverged : public Error {
public:
    NotConverged(sp_status status, const std::string &message, Result result)
        : Error(status, message), result_(result) {}
    const Result &result() const noexcept { return result_; }

private:
    Result result_;
};

namespace detail {

inline void check(sp_status status) {
    if (status != SP_OK) throw Error(status, sp_last_error());
}

inline void check_size(const char *name, std::int64_t size, std::int64_t expected) {
    if (size == expected) return;
    throw Error(SP_ERROR_ARGUMENT, std::string(name) + " has " + std::to_string(size) + " elements, but must have " +
                                       std::to_string(expected));
}

inline const char *c_str(const std::string &text) {
    if (text.find('\0') != std::string::npos) throw Error(SP_ERROR_ARGUMENT, "a string holds a NUL character");
    return text.c_str();
}

template <class T> std::string spell(const T &value) {
    if constexpr (std::is_floating_point_v<T>) {
        // Not printf or to_string, which follow the locale's decimal point.
        std::ostringstream text;
        text.imbue(std::locale::classic());
        text.precision(std::numeric_limits<double>::max_digits10);
        text << value;
        return text.str();
    } else if constexpr (std::is_integral_v<T>) {
        return std::to_string(value);
    } else {
        return std::string(value);
    }
}

template <class C> using Element = std::remove_pointer_t<decltype(std::data(std::declval<C &>()))>;
template <class I> constexpr bool is_index = std::is_integral_v<I> && (sizeof(I) == 4 || sizeof(I) == 8);

// Eigen's blocks have data() and size() even where their elements lie apart.
template <class C> auto has_gaps(const C &block, int) -> decltype(block.innerStride(), bool()) {
    return (block.innerSize() > 1 && block.innerStride() != 1) ||
           (block.outerSize() > 1 && block.outerStride() != block.innerSize());
}
template <class C> bool has_gaps(const C &, long) { return false; }

template <class C> std::int64_t contiguous_size(const C &container) {
    if (has_gaps(container, 0)) throw Error(SP_ERROR_ARGUMENT, "an array is strided; pass a contiguous copy");
    return static_cast<std::int64_t>(std::size(container));
}

template <class T, void (*Free)(T *)> struct Deleter {
    void operator()(T *object) const noexcept { Free(object); }
};

}  // namespace detail

/// Borrows the doubles of any contiguous container, or of a pointer and a length.
template <class T> struct Span {
    T *data;
    std::int64_t size;

    Span(T *first, std::int64_t length) : data(first), size(length) {}
    template <class C, class = std::enable_if_t<std::is_convertible_v<detail::Element<C> *, T *>>>
    Span(C &&container) : data(std::data(container)), size(detail::contiguous_size(container)) {}
};
using Input = Span<const double>;
using Output = Span<double>;

/// Borrows 32- or 64-bit integers likewise. Unsigned ones must fit the signed type of their size.
struct Indices {
    const void *data;
    std::int64_t size;
    std::int32_t bytes;

    template <class I, class = std::enable_if_t<detail::is_index<I>>>
    Indices(const I *first, std::int64_t length) : data(first), size(length), bytes(sizeof(I)) {}
    template <class C, class = std::enable_if_t<detail::is_index<detail::Element<const C>>>>
    Indices(const C &container) : Indices(std::data(container), detail::contiguous_size(container)) {}

    std::int64_t operator[](std::int64_t at) const {
        return bytes == 4 ? read<std::int32_t>(at) : read<std::int64_t>(at);
    }

private:
    template <class I> std::int64_t read(std::int64_t at) const {
        I index;
        std::memcpy(&index, static_cast<const char *>(data) + at * bytes, sizeof index);
        return index;
    }
};

/// Borrows compressed rows; row_ptr[0], 0 or 1, is the index base. Without `cols` the matrix is square.
struct Csr {
    sp_csr view;

    Csr(Indices row_ptr, Indices col_idx, Input values, std::optional<std::int64_t> cols = {}) {
        if (row_ptr.size < 1) throw Error(SP_ERROR_ARGUMENT, "row_ptr is empty, but must have rows + 1 elements");
        const std::int64_t rows = row_ptr.size - 1, base = row_ptr[0], end = row_ptr[rows];
        // The library refuses any other row_ptr before it reads the entries.
        if ((base == 0 || base == 1) && end > base) {
            if (col_idx.size < end - base) detail::check_size("col_idx", col_idx.size, end - base);
            if (values.size < end - base) detail::check_size("values", values.size, end - base);
        }
        view = {rows, cols.value_or(rows), row_ptr.data, col_idx.data, values.data, row_ptr.bytes, col_idx.bytes};
    }
};

/// Borrows compressed columns.
struct Csc {
    Csr transpose;

    Csc(Indices col_ptr, Indices row_idx, Input values) : transpose(col_ptr, row_idx, values) {}
};

/// Borrows coordinate triplets, in any order. Duplicates are summed.
struct Coo {
    sp_coo view;

    Coo(std::int64_t order, Indices rows, Indices cols, Input values, std::int32_t base = 0)
        : view{order, values.size, rows.data, cols.data, values.data, rows.bytes, base} {
        detail::check_size("rows", rows.size, values.size);
        detail::check_size("cols", cols.size, values.size);
        if (rows.bytes != cols.bytes) throw Error(SP_ERROR_ARGUMENT, "rows and cols differ in their integer type");
    }
};

/// The blocks as they stand. Leave out one of w12 and w21 for the other's transpose, and w22 for zero.
struct Blocks {
    Csr w11;
    std::optional<Csr> w12 = {}, w21 = {}, w22 = {};
};

/// Borrows a system's matrix in any of those forms, or an Eigen sparse matrix in either storage order.
class Matrix {
public:
    Matrix(const Csr &rows) : form_(rows) {}
    Matrix(const Csc &columns) : form_(columns) {}
    Matrix(const Coo &triplets) : form_(triplets) {}
    Matrix(const Blocks &blocks) : form_(blocks) {}
    template <class M, class = decltype(std::declval<const M &>().outerIndexPtr())>
    Matrix(const M &eigen) : form_(from_eigen(eigen)) {}

private:
    friend class Solver;
    using Form = std::variant<Csr, Csc, Coo, Blocks>;
    Form form_;

    template <class M> static Form from_eigen(const M &w) {
        if (!w.isCompressed()) throw Error(SP_ERROR_ARGUMENT, "the matrix has gaps; call makeCompressed() first");
        if (w.rows() != w.cols()) throw Error(SP_ERROR_MATRIX, "the matrix is not square");
        if (w.outerIndexPtr()[0] != 0) throw Error(SP_ERROR_ARGUMENT, "the matrix is part of another; pass a copy");
        const Indices starts(w.outerIndexPtr(), w.outerSize() + 1), indices(w.innerIndexPtr(), w.nonZeros());
        const Input values(w.valuePtr(), w.nonZeros());
        return M::IsRowMajor ? Form(Csr(starts, indices, values)) : Form(Csc(starts, indices, values));
    }

    /// Calls the one of four C functions that takes this form, with the form's own arguments.
    template <class Rows, class Columns, class Triplets, class Four>
    sp_status pass(Rows rows, Columns columns, Triplets triplets, Four blocks) const {
        if (auto w = std::get_if<Csr>(&form_)) return rows(&w->view);
        if (auto w = std::get_if<Csc>(&form_)) return columns(&w->transpose.view);
        if (auto w = std::get_if<Coo>(&form_)) return triplets(&w->view);
        const Blocks &w = std::get<Blocks>(form_);
        const auto view = [](const std::optional<Csr> &block) { return block ? &block->view : nullptr; };
        return blocks(&w.w11.view, view(w.w12), view(w.w21), view(w.w22));
    }
};

/// Options by name. A setup copies them.
class Options {
public:
    /// The value is a string, a number or a bool.
    template <class T> Options &set(const std::string &name, const T &value) {
        return checked(sp_options_set(get(), detail::c_str(name), detail::c_str(detail::spell(value))));
    }
    Options &set_constraints(Indices rows) {
        return checked(sp_options_set_constraints(get(), rows.size, rows.data, rows.bytes));
    }
    /// The field of each unknown, as a label from 0.
    Options &set_fields(Indices labels) {
        if (labels.bytes == 4 || !labels.data || labels.size <= 0)
            return checked(sp_options_set_fields(get(), labels.size, static_cast<const std::int32_t *>(labels.data)));
        std::vector<std::int32_t> narrow;
        for (std::int64_t at = 0; at < labels.size; ++at) {
            narrow.push_back(static_cast<std::int32_t>(labels[at]));
            if (narrow.back() == labels[at]) continue;
            throw Error(SP_ERROR_ARGUMENT, "the fields: the label at offset " + std::to_string(at) + " is " +
                                               std::to_string(labels[at]) + ", which does not fit 32 bits");
        }
        return set_fields(narrow);
    }
    /// Vectors of the matrix's order, one after another.
    Options &set_near_nullspace(std::int64_t order, Input vectors) {
        return checked(sp_options_set_near_nullspace(get(), order, groups(vectors, order), vectors.data));
    }
    Options &set_coordinates(std::int32_t dimension, Input coordinates) {
        return checked(sp_options_set_coordinates(get(), groups(coordinates, dimension), dimension, coordinates.data));
    }
    Options &set_schur_hint(const Csr &hint) { return checked(sp_options_set_schur_hint(get(), &hint.view)); }

    /// For the C interface; null while nothing is set.
    const sp_options *handle() const noexcept { return options_.get(); }

private:
    std::unique_ptr<sp_options, detail::Deleter<sp_options, sp_options_free>> options_;

    sp_options *get() {
        if (!options_) options_.reset(sp_options_new());
        return options_.get();
    }
    Options &checked(sp_status status) {
        detail::check(status);
        return *this;
    }
    static std::int64_t groups(Input values, std::int64_t group) {
        if (group > 0 && values.size % group == 0) return values.size / group;
        throw Error(SP_ERROR_ARGUMENT,
                    std::to_string(values.size) + " values do not divide into groups of " + std::to_string(group));
    }
};

/// Is given each iteration's number and estimated relative residual. Returning true stops the solve, and so does
/// an exception, which the solve throws again.
using Monitor = std::function<bool(std::int64_t iteration, double residual)>;

/// How many eigenvalues of a symmetric matrix have each sign.
struct Inertia {
    std::int64_t positive, negative, zero;
};

/// A matrix with its preconditioner. It copies what it needs, and can be moved but not copied.
class Solver {
public:
    explicit Solver(const Matrix &w, const Options &options = {}) {
        sp_solver *made = nullptr;
        const auto with = [&](auto setup) {
            return [&, setup](auto... form) { return setup(form..., options.handle(), &made); };
        };
        detail::check(w.pass(with(sp_setup), with(sp_setup_csc), with(sp_setup_coo), with(sp_setup_blocks)));
        solver_.reset(made);
    }
    Solver(Indices row_ptr, Indices col_idx, Input values, const Options &options = {})
        : Solver(Csr(row_ptr, col_idx, values), options) {}

    /// Takes the next matrix of a sequence. After an exception the solver still holds the previous one.
    void update(const Matrix &w) {
        const auto with = [this](auto next) { return [this, next](auto... form) { return next(handle(), form...); }; };
        detail::check(w.pass(with(sp_update), with(sp_update_csc), with(sp_update_coo), with(sp_update_blocks)));
    }
    void update(Indices row_ptr, Indices col_idx, Input values) { update(Csr(row_ptr, col_idx, values)); }

    std::vector<double> solve(Input b) {
        std::vector<double> x(static_cast<std::size_t>(order()));
        solve(b, x);
        return x;
    }
    Result solve(Input b, Output x, const Monitor &monitor = {}) { return run(false, b, x, monitor); }
    Result solve_transpose(Input b, Output x, const Monitor &monitor = {}) { return run(true, b, x, monitor); }

    /// Applies the preconditioner once: z is about the inverse of the matrix times r.
    void apply(Input r, Output z) {
        check_vectors("r", r, "z", z);
        detail::check(sp_apply(handle(), r.data, z.data));
    }
    void apply_transpose(Input r, Output z) {
        check_vectors("r", r, "z", z);
        detail::check(sp_apply_transpose(handle(), r.data, z.data));
    }

    /// Changes an option that does not affect the setup, such as rtol.
    template <class T> void set_option(const std::string &name, const T &value) {
        detail::check(sp_set_option(handle(), detail::c_str(name), detail::c_str(detail::spell(value))));
    }

    double stat(const std::string &name) const {
        double value = 0;
        detail::check(sp_get_stat(handle(), detail::c_str(name), &value));
        return value;
    }
    std::int64_t order() const { return static_cast<std::int64_t>(stat("order")); }
    std::string method() { return sp_method(handle()); }
    std::string summary() { return sp_summary(handle()); }
    std::vector<std::int64_t> constraints() const {
        // Room for every row, since another thread's update could change a count that was asked for first.
        std::vector<std::int64_t> rows(static_cast<std::size_t>(order()), -1);
        detail::check(sp_get_constraints(handle(), rows.data()));
        return {rows.begin(), std::find(rows.begin(), rows.end(), -1)};
    }
    /// The field of each unknown: the labels that were given, or else those that were found.
    std::vector<std::int32_t> fields() const {
        std::vector<std::int32_t> labels(static_cast<std::size_t>(order()));
        detail::check(sp_get_fields(handle(), labels.data()));
        return labels;
    }
    /// Of a symmetric matrix. This factorizes the whole of it: see sp_get_inertia().
    Inertia inertia() {
        Inertia counts{};
        detail::check(sp_get_inertia(handle(), &counts.positive, &counts.negative, &counts.zero));
        return counts;
    }

    /// For the rest of the C interface; null once moved from.
    sp_solver *handle() const noexcept { return solver_.get(); }

private:
    std::unique_ptr<sp_solver, detail::Deleter<sp_solver, sp_free>> solver_;

    struct Watcher {
        const Monitor &monitor;
        std::exception_ptr thrown;

        // No exception may cross the library.
        static std::int32_t notify(std::int64_t iteration, double residual, void *context) noexcept {
            Watcher &self = *static_cast<Watcher *>(context);
            try {
                return self.monitor(iteration, residual);
            } catch (...) {
                self.thrown = std::current_exception();
                return 1;
            }
        }
    };

    void check_vectors(const char *input_name, Input input, const char *output_name, Output output) const {
        const std::int64_t expected = order();
        detail::check_size(input_name, input.size, expected);
        detail::check_size(output_name, output.size, expected);
    }

    Result run(bool transposed, Input b, Output x, const Monitor &monitor) {
        check_vectors("b", b, "x", x);
        Watcher watcher{monitor, nullptr};
        Result result{};
        const sp_status status =
            monitor ? sp_solve_with(handle(), transposed, 1, b.data, x.data, &result, Watcher::notify, &watcher)
                    : (transposed ? sp_solve_transpose : sp_solve)(handle(), b.data, x.data, &result);
        if (watcher.thrown) std::rethrow_exception(watcher.thrown);
        if (status > 0) throw NotConverged(status, sp_last_error(), result);
        detail::check(status);
        return result;
    }
};

}  // namespace saddlepoint

#endif
