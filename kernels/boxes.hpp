// `merge_overlapping` of hastalipi/imaging/boxes.py.
#pragma once

#include "arrays.hpp"

namespace boxes {

inline float area(const float* box) { return (box[2] - box[0]) * (box[3] - box[1]); }

inline float iou(const float* a, const float* b) {
    const float down = std::min(a[3], b[3]) - std::max(a[1], b[1]);
    if (down <= 0) return 0;
    const float shared = std::max(std::min(a[2], b[2]) - std::max(a[0], b[0]), 0.f) * down;
    return shared / std::max(area(a) + area(b) - shared, 1e-6f);
}

inline std::tuple<Array<float>, Array<float>> merge_overlapping(const Array<float>& given, const Array<float>& chances,
                                                                float overlap, float least) {
    require(given.ndim() == 2 && given.shape(1) == 4 && chances.size() == given.shape(0) && overlap > 0);
    const float* scores = chances.data();
    require(std::none_of(scores, scores + chances.size(), [](float score) { return std::isnan(score); }));
    std::vector<Size> left(chances.size());
    std::iota(left.begin(), left.end(), 0);
    std::stable_sort(left.begin(), left.end(), [&](Size a, Size b) { return scores[a] > scores[b]; });
    const Grid<float> boxes(given.data(), given.shape(0), 4);
    std::vector<float> kept, kept_scores;
    while (!left.empty() && scores[left[0]] > least) {
        const Size best = left[0];
        std::array<double, 4> sums{};
        double votes = 0;
        size_t count = 0;
        for (Size other : left) {
            const float shared = other == best ? 1 : iou(boxes[best], boxes[other]);
            if (shared >= std::max(overlap, 0.5f)) {
                const double vote = scores[other] * shared * shared;
                votes += vote;
                for (int side = 0; side < 4; ++side) sums[side] += vote * boxes[other][side];
            }
            if (other != best && !(shared >= overlap)) left[count++] = other;
        }
        left.resize(count);
        for (int side = 0; side < 4; ++side) kept.push_back(votes ? float(sums[side] / votes) : boxes[best][side]);
        kept_scores.push_back(scores[best]);
    }
    const Size count = Size(kept_scores.size());
    return {Array<float>({count, Size(4)}, kept.data()), Array<float>(count, kept_scores.data())};
}

}  // namespace boxes
