// Telling ink from paper: `find_ink` of hastalipi/imaging/ink.py.
#pragma once

#include "resizing.hpp"

namespace paper {

using Image = std::vector<Byte>;

inline Size cell_of(Grid<Byte> gray, Size across_word, Size on_page) {
    const Size shorter = std::min(gray.height, gray.width);
    return std::max({std::min(shorter / across_word, on_page), shorter * on_page / 800, Size(1)});
}

// Whether the cubes of the pixels' distances from their cell's mean add up to more than nothing.
inline bool is_light_on_dark(Grid<Byte> gray) {
    const Size cell = cell_of(gray, 2, 48), width = gray.width / cell * cell;
    std::vector<std::uint32_t> ones(width), squares(width);
    std::vector<std::uint64_t> cubes(width);
    double skew = 0;
    for (Size top = 0; top + cell <= gray.height; top += cell) {
        ones.assign(width, 0), squares.assign(width, 0), cubes.assign(width, 0);
        for (Size y = top; y < top + cell; ++y)
            for (Size x = 0; x < width; ++x) {
                const std::uint16_t level = gray[y][x], square = level * level;
                ones[x] += level, squares[x] += square, cubes[x] += std::uint32_t(square) * level;
            }
        for (Size left = 0; left < width; left += cell) {
            const auto sum = [&](const auto& of) { return std::accumulate(&of[left], &of[left] + cell, 0.0); };
            const double mean = sum(ones) / (cell * cell);
            skew += sum(cubes) - 3 * mean * sum(squares) + 2 * mean * mean * sum(ones);
        }
    }
    return skew > 0;
}

template <typename Extreme> Image around(Grid<Byte> grid, Extreme extreme) {
    Image spread(grid.cells, grid.cells + grid.size());
    for (Size y = 0; y < grid.height; ++y)
        for (Size x = 0; x < grid.width; ++x)
            for (Size v = std::max(y - 1, Size(0)); v < std::min(y + 2, grid.height); ++v)
                for (Size u = std::max(x - 1, Size(0)); u < std::min(x + 2, grid.width); ++u)
                    spread[y * grid.width + x] = extreme(spread[y * grid.width + x], grid[v][u]);
    return spread;
}

// The paper's brightness, and the width of its rows, which are whole cells long.
inline std::pair<Image, Size> brightness(Grid<Byte> gray) {
    const Size cell = std::max(cell_of(gray, 3, 24), Size(4)), width = gray.width;
    const Size rows = (gray.height + cell - 1) / cell, columns = (width + cell - 1) / cell;
    Image cells(rows * columns), band;
    for (Size row = 0; row < rows; ++row) {
        band.assign(columns * cell, 0);
        for (Size y = row * cell; y < std::min((row + 1) * cell, gray.height); ++y)
            std::transform(gray[y], gray[y] + width, band.data(), band.data(),
                           [](Byte a, Byte b) { return a > b ? a : b; });
        for (Size column = 0; column < columns; ++column)
            cells[row * columns + column] = *std::max_element(&band[column * cell], &band[column * cell] + cell);
    }
    cells = around({cells.data(), rows, columns}, [](Byte a, Byte b) { return std::max(a, b); });
    cells = around({cells.data(), rows, columns}, [](Byte a, Byte b) { return std::min(a, b); });
    Image light(cells.size() * cell * cell);
    resizing::resize({cells.data(), rows, columns}, columns * cell, rows * cell, light.data());
    return {std::move(light), columns * cell};
}

inline Array<Byte> darkening(const Array<Byte>& given) {
    Grid<Byte> gray(given);
    Array<Byte> result({gray.height, gray.width});
    Byte* const darkened = result.mutable_data();
    const Size width = gray.width;
    py::gil_scoped_release unlocked;
    if (is_light_on_dark(gray)) {
        std::transform(gray.cells, gray.cells + gray.size(), darkened, [](Byte level) { return Byte(255 - level); });
        gray.cells = darkened;
    }
    const auto [light, stride] = brightness(gray);
    for (Size y = 0; y < gray.height; ++y)
        std::transform(gray[y], gray[y] + width, &light[y * stride], darkened + y * width, [](int level, int paper) {
            return Byte(int(float(std::max(paper - level, 0)) * (255.f / float(std::max(paper, 32)))));
        });
    return result;
}

inline std::tuple<Array<Size>, Array<Size>> differing(const Array<Byte>& given, int darkest, int lightest) {
    const Grid<Byte> gray(given);
    const Size width = gray.width;
    std::vector<Size> rows(gray.height);
    std::vector<int> columns(width);
    for (Size y = 0; y < gray.height; ++y) {
        int count = 0;
        for (Size x = 0; x < width; ++x) {
            const int differs = (gray[y][x] < darkest) | (gray[y][x] > lightest);
            count += differs, columns[x] += differs;
        }
        rows[y] = count;
    }
    const std::vector<Size> wide(columns.begin(), columns.end());
    return {Array<Size>(gray.height, rows.data()), Array<Size>(width, wide.data())};
}

inline Array<Size> histogram(const Array<Byte>& image) {
    // Four tallies, since paper is one level over and over, and each count would wait for the one before.
    std::array<std::array<Size, 256>, 4> tallies{};
    const Byte* levels = image.data();
    for (Size at = 0, size = image.size(); at < size; ++at) ++tallies[at & 3][levels[at]];
    for (int level = 0; level < 256; ++level)
        tallies[0][level] += tallies[1][level] + tallies[2][level] + tallies[3][level];
    return Array<Size>(256, tallies[0].data());
}

inline Array<Byte> mapped(const Array<Byte>& given, const Array<Byte>& levels) {
    const Grid<Byte> image(given);
    require(levels.size() == 256);
    Array<Byte> result({image.height, image.width});
    const auto look_up = [table = levels.data()](Byte level) { return table[level]; };
    std::transform(image.cells, image.cells + image.size(), result.mutable_data(), look_up);
    return result;
}

}  // namespace paper
