// The extension hastalipi._kernels. See hastalipi/compiled.py.
#include "boxes.hpp"
#include "lattice.hpp"
#include "paper.hpp"
#include "resizing.hpp"
#include "search.hpp"
#include "strokes.hpp"

PYBIND11_MODULE(_kernels, module) {
    module.def("merge_overlapping", boxes::merge_overlapping);

    module.def("aligned_path", lattice::aligned_path);
    module.def("summed_paths", lattice::summed_paths);

    module.def("darkening", paper::darkening);
    module.def("differing", paper::differing);
    module.def("histogram", paper::histogram);
    module.def("mapped", paper::mapped);

    module.def("resized", resizing::resized);

    module.def("free_search", search::free_search);
    module.def("trie_search", search::trie_search);
    module.def("word_cost", search::word_cost);

    module.def("column_extents", strokes::column_extents);
    module.def("cut", strokes::cut);
    module.def("ink_box", strokes::ink_box);
    module.def("levelled", strokes::levelled);
    module.def("middle_and_spread", strokes::middle_and_spread);
    module.def("squeezed", strokes::squeezed);
    module.def("stroke_width", strokes::stroke_width);
}
