// Measuring and reshaping ink: hastalipi/imaging/{ink,prepare}.py, and reading's strips and cuts.
#pragma once

#include "arrays.hpp"

namespace strokes {

constexpr Byte stroke = 96;

inline std::optional<std::tuple<Size, Size, Size, Size>> ink_box(const Array<Byte>& given) {
    const Grid<Byte> ink(given);
    const Size width = ink.width;
    std::vector<Byte> columns(width);
    Byte* const darkest = columns.data();
    Size top = ink.height, bottom = 0, left = 0, right = width;
    for (Size y = 0; y < ink.height; ++y) {
        const Byte* row = ink[y];
        Byte most = 0;
        for (Size x = 0; x < width; ++x) most = std::max(most, row[x]), darkest[x] = std::max(darkest[x], row[x]);
        if (most >= stroke) top = std::min(top, y), bottom = y + 1;
    }
    if (!bottom) return std::nullopt;
    while (darkest[left] < stroke) ++left;
    while (darkest[right - 1] < stroke) --right;
    return {{left, top, right, bottom}};
}

inline std::tuple<Array<int>, Array<int>> column_extents(const Array<Byte>& given) {
    const Grid<Byte> ink(given);
    const Size width = ink.width;
    std::vector<int> tops(width), bottoms(width);
    for (int y = 0; y < ink.height; ++y)
        for (Size x = 0; x < width; ++x) {
            const int inked = -(ink[y][x] >= stroke);
            tops[x] |= y & inked & -(bottoms[x] == 0);
            bottoms[x] = (bottoms[x] & ~inked) | ((y + 1) & inked);
        }
    return {Array<int>(width, tops.data()), Array<int>(width, bottoms.data())};
}

inline double stroke_width(const Array<Byte>& given) {
    const Grid<Byte> ink(given);
    const std::vector<Byte> margin(ink.width);
    Size area = 0, outline = 0;
    for (Size y = 0; y < ink.height; ++y) {
        const Byte *row = ink[y], *above = y ? ink[y - 1] : margin.data();
        int inked = row[0] >= stroke, edges = inked * (1 + (above[0] < stroke));
        for (Size x = 1; x < ink.width; ++x) {
            const Byte own = row[x] >= stroke;
            inked += own, edges += Byte((own & (above[x] < stroke)) + (own & (row[x - 1] < stroke)));
        }
        area += inked, outline += 2 * edges;
    }
    return 2.55 * area / std::max(outline, Size(1));
}

// For each row, one more than the sum of the steps between its pixels.
inline std::vector<double> crossings_of(Grid<Byte> ink) {
    std::vector<double> crossings(ink.height);
    for (Size y = 0; y < ink.height; ++y) {
        int steps = 1;
        for (Size x = 1; x < ink.width; ++x) steps += std::abs(ink[y][x] - ink[y][x - 1]);
        crossings[y] = steps;
    }
    return crossings;
}

inline std::tuple<double, double> middle_and_spread(const Array<Byte>& ink) {
    double total = 0, rows = 0, squares = 0, row = 0;
    for (double crossings : crossings_of(Grid<Byte>(ink))) {
        const double share = crossings * std::sqrt(crossings);
        total += share, rows += share * row, squares += share * row * row, row += 1;
    }
    return {rows / total, std::sqrt(std::max(squares / total - rows * rows / (total * total), 0.0))};
}

inline std::tuple<Array<Byte>, double> squeezed(const Array<Byte>& given, Size height, const Array<float>& smoothing) {
    const Grid<Byte> ink(given);
    const Size tall = ink.height, width = ink.width, reach = smoothing.size() / 2;
    require(height > 0 && smoothing.size() % 2 && smoothing.size() <= tall);
    const std::vector<double> crossings = crossings_of(ink);
    std::vector<double> busy(tall);
    for (Size y = 0; y < tall; ++y)
        for (Size near = std::max(y - reach, Size(0)); near < std::min(y + reach + 1, tall); ++near)
            busy[y] += crossings[near] * smoothing.data()[y - near + reach];
    const double total = std::accumulate(busy.begin(), busy.end(), 0.0);
    std::vector<float> sums(height * width, 0.5f);
    double end = 0, scale = 0;
    for (Size y = 0; y < tall; ++y) {
        const double share = 0.6 * busy[y] / total + 0.4 / tall, start = end;
        end += share * height, scale += share * busy[y] / total;
        for (Size row = Size(start); row < height && row < end; ++row) {
            const float covered = float(std::min(end, row + 1.0) - std::max(start, double(row)));
            for (Size x = 0; x < width; ++x) sums[row * width + x] += covered * ink[y][x];
        }
    }
    Array<Byte> result({height, width});
    std::transform(sums.begin(), sums.end(), result.mutable_data(),
                   [](float sum) { return Byte(std::min(int(sum), 255)); });
    return {result, scale};
}

inline Array<Byte> dewarped(const Array<Byte>& area, const Array<Byte>& owners, const Array<Size>& drops, Size reach,
                            double band) {
    const Grid<Byte> ink(area), owner(owners);
    const Size width = ink.width, *drop = drops.data();
    require(owner.height == ink.height && owner.width == width && drops.size() == width && reach > 0);
    Array<Byte> result({2 * reach, width});
    // Neighbouring columns mostly drop by as much, so they are moved in runs.
    for (Size left = 0, right; left < width; left = right) {
        for (right = left + 1; right < width && drop[right] == drop[left];) ++right;
        require(drop[left] >= 0 && drop[left] + 2 * reach <= ink.height);
        for (Size y = 0; y < 2 * reach; ++y) {
            const Byte *levels = ink[y + drop[left]], *whose = owner[y + drop[left]];
            const Byte least = std::abs(y - reach) <= band ? 1 : 2;
            Byte* row = result.mutable_data() + y * width;
            for (Size x = left; x < right; ++x) row[x] = levels[x] & -Byte(whose[x] >= least);
        }
    }
    return result;
}

inline Size cut(const Array<double>& ink_by_column, double left, double right) {
    require(ink_by_column.size() > 0 && std::abs(left) < 1e9 && std::abs(right) < 1e9);
    const Size first = rounded(left), stop = std::max(rounded(right), first + 1);
    Size best = 0;
    double least = std::numeric_limits<double>::infinity();
    for (Size at = first; at < stop; ++at) {
        const Size column = std::clamp(at, Size(0), ink_by_column.size() - 1);
        const double off_centre = (column - (left + right) / 2) / std::max(right - left, 1.0);
        const double cost = ink_by_column.data()[column] + 3 * (off_centre * off_centre);
        if (at == first || cost < least) least = cost, best = column;
    }
    return best;
}

}  // namespace strokes
