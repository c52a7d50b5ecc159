// A minimum factor by LEMON's MaxWeightedPerfectMatching, for exact.py.
//
// Standard input, binary: int32 n, m, capacity[n], u[m], v[m]; then float64 cost[m].
// Standard output: the CPU seconds of the matching alone, then a 0 or a 1 for each edge.
#include <lemon/matching.h>
#include <lemon/smart_graph.h>

#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <ctime>
#include <vector>

using Graph = lemon::SmartGraph;

template <class T>
std::vector<T> receive(std::size_t count) {
    std::vector<T> values(count);
    if (std::fread(values.data(), sizeof(T), count, stdin) != count) std::exit(2);
    return values;
}

int main() {
    const auto sizes = receive<std::int32_t>(2);
    const int n = sizes[0], m = sizes[1];
    const auto capacity = receive<std::int32_t>(n);
    const auto u = receive<std::int32_t>(m), v = receive<std::int32_t>(m);
    const auto cost = receive<double>(m);

    // A vertex has a copy for each edge that it needs. An edge has two nodes, which are matched to
    // each other if it is left out, and to copies of its ends if it is taken.
    Graph graph;
    Graph::EdgeMap<double> score(graph);
    std::vector<std::vector<Graph::Node>> copies(n);
    for (int i = 0; i < n; ++i)
        for (int j = 0; j < capacity[i]; ++j) copies[i].push_back(graph.addNode());
    std::vector<Graph::Edge> left_out;
    for (int e = 0; e < m; ++e) {
        const auto near_u = graph.addNode(), near_v = graph.addNode();
        left_out.push_back(graph.addEdge(near_u, near_v));
        score[left_out.back()] = 0;
        for (auto copy : copies[u[e]]) score.set(graph.addEdge(copy, near_u), -cost[e] / 2);
        for (auto copy : copies[v[e]]) score.set(graph.addEdge(copy, near_v), -cost[e] / 2);
    }

    const std::clock_t began = std::clock();
    lemon::MaxWeightedPerfectMatching<Graph, Graph::EdgeMap<double>> matching(graph, score);
    if (!matching.run()) return 1;
    std::printf("%.6f\n", double(std::clock() - began) / CLOCKS_PER_SEC);
    for (auto edge : left_out) std::putchar(matching.matching(edge) ? '0' : '1');
}
