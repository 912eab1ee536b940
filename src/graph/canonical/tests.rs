//! Keys and names depend on structure alone.

use rand::seq::SliceRandom;

use super::*;
use crate::spec::Spec;
use crate::testing::random::Random;
use crate::testing::seeds;

fn edge(label: u32, nodes: &[u32]) -> Edge {
    Edge { label, nodes: nodes.into() }
}

fn form(mut edges: Vec<Edge>) -> Vec<Edge> {
    canonicalise(&mut edges, &[]);
    edges
}

fn shuffled(edges: &[Edge], random: &mut Random) -> Vec<Edge> {
    let mut names = (0..=edges.iter().flat_map(|edge| &edge.nodes).copied().max().unwrap_or(0)).collect_vec();
    names.shuffle(&mut random.rng);
    let mut edges = edges.iter().map(|edge| edge.renamed(|node| names[node as usize])).collect_vec();
    edges.shuffle(&mut random.rng);
    edges
}

#[test]
fn renaming_changes_no_form_and_the_old_numbers_give_the_graph_back() {
    for seed in seeds(600) {
        let mut random = Random::new(seed);
        let nodes = 2 + random.below(10);
        // Unions of permutations are regular, so refinement alone decides nothing.
        let mut edges = Vec::new();
        for _ in 0..1 + random.below(2) {
            let mut targets = (0..nodes as u32).collect_vec();
            targets.shuffle(&mut random.rng);
            edges.extend((0..).zip(targets).flat_map(|(a, b)| [edge(2, &[a, b]), edge(2, &[b, a])]));
        }
        for _ in 0..random.below(3) {
            let arity = random.below(4);
            edges.push(edge(arity as u32, &(0..arity).map(|_| random.below(nodes) as u32).collect_vec()));
        }
        let mut canonical = edges.clone();
        let old = canonicalise(&mut canonical, &[]);
        assert_eq!(canonical, form(shuffled(&edges, &mut random)), "seed {seed}");
        let back = canonical.iter().map(|edge| edge.renamed(|node| old[node as usize]));
        assert!(back.sorted().eq(edges.into_iter().sorted()), "seed {seed}");
    }
}

#[test]
fn there_are_34_graphs_on_five_nodes() {
    let pairs = (0..5).flat_map(|a| (0..a).map(move |b| (a, b)));
    let graphs = pairs.powerset().map(|pairs| {
        form(pairs.into_iter().flat_map(|(a, b)| [edge(0, &[a, b]), edge(0, &[b, a])]).collect())
    });
    assert_eq!(graphs.unique().count(), 34);
}

#[test]
fn large_symmetric_graphs_have_one_form() {
    let ring = (0..1000).flat_map(|a| [edge(0, &[a, (a + 1) % 1000]), edge(0, &[(a + 1) % 1000, a])]);
    let star = (1..=50).flat_map(|a| [edge(0, &[0, a]), edge(0, &[a, a + 50]), edge(0, &[a, a + 100])]);
    let tree = (2..4096).map(|a| edge(0, &[a / 2, a]));
    for edges in [ring.collect_vec(), star.collect(), tree.collect()] {
        assert!(form(shuffled(&edges, &mut Random::new(1))) == form(edges));
    }
}

#[test]
fn names_follow_the_line_and_keys_see_data() {
    let spec = Spec::of(
        "use \"topology.props\"; relation length(t, metres: int);
         architecture a { Platform1{x, z}, Platform2(y), track{(u, y, z), (v, y, x)}, length(u, 5); }
         architecture b { Platform1{k, l}, Platform2(m), track{(s, k, m), (r, m, l)}, length(s, 5); }
         architecture c { Platform1{k, l}, Platform2(m), track{(s, k, m), (r, m, l)}, length(s, 6); }",
    );
    let [a, b, c] =
        [0, 1, 2].map(|at| Graph::of_architecture(&spec, &spec.constants, &spec.architectures[at]));
    assert_eq!(a.key(), b.key());
    assert_ne!(b.key(), c.key());
    let text = |graph: &Graph| graph.canonically_named(&spec).0.sorted_facts(&spec).iter().join(" ");
    assert_eq!(text(&a), text(&b));
    let line = "connection(t1, p1) connection(t1, p2) connection(t2, p2) connection(t2, p3)";
    assert!(text(&a).contains(line), "{}", text(&a));
}
