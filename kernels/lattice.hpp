// Scoring and aligning labels against CTC frames: hastalipi/reading/ctc/lattice.py.
#pragma once

#include "arrays.hpp"

namespace lattice {

constexpr double unknown_token = 1e-7, never = -std::numeric_limits<double>::infinity();
constexpr float least = -80;

// The probabilities of one lattice's classes, each computed when it is first asked for.
class Chances {
    Grid<float> frames;
    std::vector<std::vector<double>> columns;

  public:
    explicit Chances(Grid<float> frames) : frames(frames), columns(frames.width + 1) {}

    const std::vector<double>& of(int token) {
        require(token >= 0 && token <= frames.width);
        auto& column = columns[token];
        if (column.empty()) {
            column.assign(frames.height, unknown_token);
            for (Size at = 0; token < frames.width && at < frames.height; ++at)
                column[at] = std::exp(std::max(frames[at][token], least));
        }
        return column;
    }
};

// The forward algorithm, token by token. Entry t is the chance of being in a state after t frames.
inline double summed_path(Chances& chances, const Label& label) {
    const auto& blanks = chances.of(0);
    std::vector<double> blank(blanks.size() + 1), token(blank.size()), next(blank.size());
    blank[0] = 1;
    for (size_t t = 0; t < blanks.size(); ++t) blank[t + 1] = blank[t] * blanks[t];
    for (size_t at = 0; at < label.size(); ++at) {
        const auto& own = chances.of(label[at]);
        const bool may_skip = at && label[at] != label[at - 1];
        for (size_t t = 0; t < own.size(); ++t) next[t + 1] = (next[t] + blank[t] + may_skip * token[t]) * own[t];
        std::swap(token, next);
        blank[0] = 0;
        for (size_t t = 0; t < own.size(); ++t) blank[t + 1] = (blank[t] + token[t]) * blanks[t];
    }
    return std::log(blank.back() + token.back() + 1e-300);
}

inline py::list summed_paths(const std::vector<Array<float>>& frames, const std::vector<std::vector<Label>>& labels) {
    require(frames.size() == labels.size());
    py::list found;
    for (size_t word = 0; word < frames.size(); ++word) {
        Chances chances{Grid<float>(frames[word])};
        Array<double> scores(Size(labels[word].size()));
        double* score = scores.mutable_data();
        for (const Label& label : labels[word]) *score++ = summed_path(chances, label);
        found.append(scores);
    }
    return found;
}

inline std::optional<std::vector<double>> aligned_path(const Array<float>& given, const Label& label) {
    const Grid<float> frames(given);
    const Size states = 2 * Size(label.size()) + 1;
    for (int token : label) require(token >= 0);
    std::vector<double> best(states, never);
    std::vector<Byte> steps(frames.height * states);
    best[0] = 0;
    for (Size frame = 0; frame < frames.height; ++frame)
        for (Size state = states - 1; state >= 0; --state) {
            const int token = state % 2 ? label[state / 2] : 0;
            const bool may_skip = state % 2 && state > 1 && token != label[state / 2 - 1];
            Byte step = state > 0 && best[state - 1] > best[state];
            if (may_skip && best[state - 2] > best[state - step]) step = 2;
            const double own = token < frames.width ? std::max(frames[frame][token], least) : std::log(unknown_token);
            steps[frame * states + state] = step;
            best[state] = best[state - step] + own;
        }
    Size state = states - 1 - (states > 1 && best[states - 2] > best[states - 1]);
    if (best[state] == never) return std::nullopt;
    std::vector<double> middles(label.size()), counts(label.size());
    for (Size frame = frames.height - 1; frame >= 0; state -= steps[frame-- * states + state])
        if (state % 2) middles[state / 2] += frame, counts[state / 2] += 1;
    for (size_t at = 0; at < label.size(); ++at) middles[at] = middles[at] / counts[at] + 0.5;
    return middles;
}

}  // namespace lattice
