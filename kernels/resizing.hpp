// `resized` of hastalipi/imaging/ink.py. It has Pillow's fixed-point weights, so the two differ only
// where Pillow takes the rows first, and then by one level.
#pragma once

#include "arrays.hpp"

namespace resizing {

constexpr int bits = 22, half = 1 << (bits - 1);

// For each pixel along one side of the result: where its triangle of weights begins in the source, and the weights.
struct Taps {
    Size most;
    std::vector<Size> firsts, counts;
    std::vector<int> weights;

    Taps(Size before, Size after) : firsts(after), counts(after) {
        const double step = double(before) / after, reach = std::max(step, 1.0), narrowing = 1 / reach;
        most = 2 * Size(std::ceil(reach)) + 1;
        weights.resize(after * most);
        for (Size at = 0; at < after; ++at) {
            const double centre = (at + 0.5) * step;
            const Size first = firsts[at] = std::max(Size(centre - reach + 0.5), Size(0));
            counts[at] = std::min(Size(centre + reach + 0.5), before) - first;
            const auto share = [&](Size tap) {
                return std::max(1 - std::abs((first + tap - centre + 0.5) * narrowing), 0.0);
            };
            double total = 0;
            for (Size tap = 0; tap < counts[at]; ++tap) total += share(tap);
            for (Size tap = 0; tap < counts[at]; ++tap)
                weights[at * most + tap] = int(0.5 + share(tap) / total * (1 << bits));
        }
    }
};

inline Byte narrowed(int sum) { return Byte(std::min(sum >> bits, 255)); }

inline void mix_rows(Grid<Byte> source, const Taps& taps, Byte* target) {
    const Size width = source.width;
    std::vector<int> sums(width);
    for (size_t row = 0; row < taps.firsts.size(); ++row, target += width) {
        std::fill(sums.begin(), sums.end(), half);
        for (Size tap = 0; tap < taps.counts[row]; ++tap) {
            const Byte* pixels = source[taps.firsts[row] + tap];
            // In two halves, since every processor multiplies many 16-bit numbers at once, and not all do wider ones.
            const int weight = taps.weights[row * taps.most + tap];
            const std::int16_t high = std::int16_t(weight >> 11), low = std::int16_t(weight & 2047);
            for (Size x = 0; x < width; ++x)
                sums[x] += (std::int16_t(pixels[x]) * high << 11) + std::int16_t(pixels[x]) * low;
        }
        std::transform(sums.begin(), sums.end(), target, narrowed);
    }
}

// Bands of rows are turned on their side, so that columns too are mixed many pixels at a time.
inline void mix_columns(Grid<Byte> source, const Taps& taps, Byte* target) {
    constexpr Size band = 64;
    const Size width = Size(taps.firsts.size());
    std::vector<Byte> turned(source.width * band), mixed(width * band);
    for (Size top = 0; top < source.height; top += band) {
        const Size rows = std::min(band, source.height - top);
        for (Size y = 0; y < rows; ++y)
            for (Size x = 0; x < source.width; ++x) turned[x * rows + y] = source[top + y][x];
        mix_rows({turned.data(), source.width, rows}, taps, mixed.data());
        for (Size y = 0; y < rows; ++y)
            for (Size x = 0; x < width; ++x) target[(top + y) * width + x] = mixed[x * rows + y];
    }
}

inline void resize(Grid<Byte> source, Size width, Size height, Byte* target) {
    std::vector<Byte> across;
    if (width != source.width) {
        across.resize(source.height * width);
        mix_columns(source, Taps(source.width, width), across.data());
        source = {across.data(), source.height, width};
    }
    if (height != source.height) mix_rows(source, Taps(source.height, height), target);
    else std::copy_n(source.cells, source.size(), target);
}

inline Array<Byte> resized(const Array<Byte>& image, Size width, Size height) {
    const Grid<Byte> source(image);
    width = std::max(width, Size(1)), height = std::max(height, Size(1));
    Array<Byte> result({height, width});
    resize(source, width, height, result.mutable_data());
    return result;
}

}  // namespace resizing
