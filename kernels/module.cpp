// The extension hastalipi._kernels. See hastalipi/compiled.py.
#include "boxes.hpp"
#include "lattice.hpp"
#include "paper.hpp"
#include "resizing.hpp"
#include "search.hpp"
#include "strokes.hpp"

template <typename Result, typename... Arguments, size_t... At>
py::object call(Result (*kernel)(Arguments...), const py::args& given, std::index_sequence<At...>) {
    std::tuple<py::detail::make_caster<Arguments>...> casters;
    require(given.size() == sizeof...(Arguments) && (std::get<At>(casters).load(given[At], true) && ...));
    Result result = kernel(py::detail::cast_op<Arguments>(std::get<At>(casters))...);
    if constexpr (std::is_base_of_v<py::object, Result>) return result;
    else return py::cast(std::move(result));
}

// A kernel returns NotImplemented for arguments that it declines or that have other types. Its errors pass through.
template <typename Result, typename... Arguments>
void define(py::module_& module, const char* name, Result (*kernel)(Arguments...)) {
    module.def(name, [kernel](const py::args& given, const py::kwargs& named) -> py::object {
        try {
            require(named.empty());
            return call(kernel, given, std::index_sequence_for<Arguments...>());
        } catch (const Declined&) {
            return py::reinterpret_borrow<py::object>(Py_NotImplemented);
        }
    });
}

PYBIND11_MODULE(_kernels, module) {
    module.attr("_interface") = 2;

    define(module, "merge_overlapping", boxes::merge_overlapping);

    define(module, "aligned_path", lattice::aligned_path);
    define(module, "summed_paths", lattice::summed_paths);

    define(module, "darkening", paper::darkening);
    define(module, "differing", paper::differing);
    define(module, "histogram", paper::histogram);
    define(module, "mapped", paper::mapped);

    define(module, "resized", resizing::resized);

    define(module, "free_search", search::free_search);
    define(module, "trie_search", search::trie_search);
    define(module, "word_cost", search::word_cost);

    define(module, "column_extents", strokes::column_extents);
    define(module, "cut", strokes::cut);
    define(module, "ink_box", strokes::ink_box);
    define(module, "dewarped", strokes::dewarped);
    define(module, "middle_and_spread", strokes::middle_and_spread);
    define(module, "squeezed", strokes::squeezed);
    define(module, "stroke_width", strokes::stroke_width);
}
