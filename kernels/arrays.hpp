// What all kernels share. Each kernel is the twin of the Python function of its name, which says what it computes.
#pragma once

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <limits>
#include <numeric>
#include <optional>
#include <tuple>
#include <utility>
#include <vector>

namespace py = pybind11;

using Size = py::ssize_t;
using Byte = std::uint8_t;
using Label = std::vector<int>;

// Only casts that lose nothing are made, so an array of another type is declined and goes to the Python twin.
template <typename T> using Array = py::array_t<T, py::array::c_style>;

// Thrown for arguments that a kernel leaves to its Python twin, such as an empty image. It never reaches Python.
struct Declined {};

inline void require(bool condition) {
    if (!condition) throw Declined();
}

// The rows of an array of two dimensions, which must outlive it.
template <typename T> struct Grid {
    const T* cells;
    Size height, width;

    Grid(const T* cells, Size height, Size width) : cells(cells), height(height), width(width) {}
    explicit Grid(const Array<T>& array) : cells(array.data()) {
        require(array.ndim() == 2 && array.size() > 0);
        height = array.shape(0), width = array.shape(1);
    }
    const T* operator[](Size row) const { return cells + row * width; }
    Size size() const { return height * width; }
};

// Python's round, which takes a half to the even side.
inline Size rounded(double value) { return Size(std::nearbyint(value)); }
