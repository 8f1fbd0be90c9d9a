// The beam search of hastalipi/reading/ctc/beam_search.py, over any label or over a lexicon's trie.
#pragma once

#include "arrays.hpp"

namespace search {

using Node = std::int64_t;
using Found = std::vector<std::vector<py::tuple>>;

struct Path {
    Node node;
    float score;
    int held;   // The token of its last frame, or 0 after a blank.
    int trail;  // Its tokens so far, as a place among the search's links.
    bool grew;  // Whether `held` has yet to be added to the trail.
};

struct AnyLabel {
    template <typename Grow> void branches(Node node, const float* frame, Size classes, float least, Grow grow) const {
        for (int token = 1; token < classes; ++token)
            if (frame[token] > least) grow(token, (node * 1'000'003 + token) % (Node(1) << 40), frame[token]);
    }
    bool ends(Node) const { return true; }
};

// The four rows of `Lexicon.nodes`. They come from a file, so no number in them is trusted as an index.
struct Trie {
    static constexpr int no_word = 255;
    Grid<Byte> nodes;
    const std::int32_t* first_child;
    float weight;

    Trie(const Array<Byte>& given, const Array<std::int32_t>& firsts, float weight = 0)
        : nodes(given), first_child(firsts.data()), weight(weight) {
        require(nodes.height == 4 && firsts.size() == nodes.width);
    }
    std::pair<Node, Node> children(Node node) const {
        const Node first = first_child[node], stop = first + nodes[1][node];
        if (first < 0 || stop > nodes.width) throw py::value_error("the lexicon is damaged");
        return {first, stop};
    }
    template <typename Grow> void branches(Node node, const float* frame, Size classes, float least, Grow grow) const {
        for (auto [child, stop] = children(node); child < stop; ++child)
            if (const int token = nodes[0][child]; token < classes && frame[token] > least)
                grow(token, child, frame[token] - weight * Byte(nodes[3][child] - nodes[3][node]));
    }
    bool ends(Node node) const { return nodes[2][node] != no_word; }
};

// Leaves the likeliest states from the best down, each with the sum of the paths into it.
inline void keep_survivors(std::vector<Path>& paths, size_t beam, float width) {
    float best = -std::numeric_limits<float>::infinity();
    for (const Path& path : paths) best = std::max(best, path.score);
    const auto is_far = [&](const Path& path) { return !(path.score > best - width); };
    paths.erase(std::remove_if(paths.begin(), paths.end(), is_far), paths.end());
    const auto state = [](const Path& path) { return 2 * path.node + (path.held > 0); };
    std::sort(paths.begin(), paths.end(), [&](const Path& a, const Path& b) { return state(a) < state(b); });
    size_t count = 0;
    for (const Path& path : paths)
        if (count && state(paths[count - 1]) == state(path)) {
            float& sum = paths[count - 1].score;
            sum = std::max(sum, path.score) + std::log1p(std::exp(-std::abs(sum - path.score)));
        } else {
            paths[count++] = path;
        }
    std::sort(paths.begin(), paths.begin() + count, [](const Path& a, const Path& b) { return a.score > b.score; });
    paths.resize(std::min(count, beam));
}

template <typename Tree>
std::vector<py::tuple> one_word(Grid<float> frames, const Tree& tree, size_t beam, float width, size_t most) {
    const float surely_blank = std::log(0.995f);
    std::vector<std::pair<int, int>> links{{0, 0}};  // A token, and the link before it.
    std::vector<Path> paths{{0, 0, 0, 0, false}}, next;
    for (Size row = 0; row < frames.height && !paths.empty(); ++row) {
        const float* frame = frames[row];
        if (row && frame[0] > surely_blank && frames[row - 1][0] > surely_blank) continue;
        const float best = paths[0].score + std::max({frame[0], frame[paths[0].held], -width});
        const float likeliest = *std::max_element(frame + (frames.width > 1), frame + frames.width);
        next.clear();
        for (const Path& path : paths) {
            next.push_back({path.node, path.score + frame[0], 0, path.trail, false});
            if (path.held) next.push_back({path.node, path.score + frame[path.held], path.held, path.trail, false});
            if (const float least = best - width - path.score; likeliest > least)
                tree.branches(path.node, frame, frames.width, least, [&](int token, Node node, float gain) {
                    if (token != path.held) next.push_back({node, path.score + gain, token, path.trail, true});
                });
        }
        keep_survivors(next, beam, width);
        for (Path& path : next)
            if (path.grew) links.emplace_back(path.held, path.trail), path.trail = int(links.size()) - 1;
        std::swap(paths, next);
    }
    next.clear();
    for (const Path& path : paths)
        if (tree.ends(path.node)) next.push_back({path.node, path.score, 0, path.trail, false});
    keep_survivors(next, most, width);
    std::vector<py::tuple> labels;
    for (const Path& path : next) {
        Label label;
        for (int link = path.trail; link; link = links[link].second) label.push_back(links[link].first);
        std::reverse(label.begin(), label.end());
        labels.emplace_back(py::cast(label));
    }
    return labels;
}

template <typename Tree>
Found each_word(const Array<float>& given, const std::vector<Size>& lengths, const Tree& tree, size_t beam, float width,
                size_t most) {
    const Grid<float> frames(given);
    Found found;
    Size start = 0;
    for (Size length : lengths) {
        require(length >= 0 && length <= frames.height - start);
        found.push_back(one_word({frames[start], length, frames.width}, tree, beam, width, most));
        start += length;
    }
    return found;
}

inline Found free_search(const Array<float>& frames, const std::vector<Size>& lengths, size_t beam, float width,
                         size_t most) {
    return each_word(frames, lengths, AnyLabel(), beam, width, most);
}

inline Found trie_search(const Array<float>& frames, const std::vector<Size>& lengths, const Array<Byte>& nodes,
                         const Array<std::int32_t>& first_child, float weight, size_t beam, float width, size_t most) {
    return each_word(frames, lengths, Trie(nodes, first_child, weight), beam, width, most);
}

inline int word_cost(const Array<Byte>& nodes, const Array<std::int32_t>& first_child, const Label& label) {
    const Trie trie(nodes, first_child);
    Node node = 0;
    for (int token : label) {
        const auto [first, stop] = trie.children(node);
        node = std::find(trie.nodes[0] + first, trie.nodes[0] + stop, token) - trie.nodes[0];
        if (node == stop) return Trie::no_word;
    }
    return trie.nodes[2][node];
}

}  // namespace search
