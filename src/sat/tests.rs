//! The solver against truth tables.

use itertools::Itertools;
use rand::prelude::*;
use rand_chacha::ChaCha8Rng;

use super::{Circuit, Clause, Lit, Node, Solver};
use crate::budget::{Budget, Work};

const VARIABLES: usize = 7;

/// Bit `n` is its value where the variables spell `n`.
fn table(circuit: &Circuit, lit: Lit) -> u128 {
    let plain = match circuit.node(lit) {
        Node::False => 0,
        Node::Variable(node) => (0..128).filter(|row| row >> (node - 1) & 1 == 1).map(|row| 1 << row).sum(),
        Node::And(inputs) => inputs.iter().fold(u128::MAX, |all, &input| all & table(circuit, input)),
    };
    if lit.is_negated() { !plain } else { plain }
}

fn some(random: &mut ChaCha8Rng, circuit: &Circuit, count: usize) -> Vec<Lit> {
    (0..count).map(|_| Lit::of(random.random_range(0..circuit.size())).negated_if(random.random())).collect()
}

/// Adds gates and clauses, and asks questions. Gives the rows that the clauses leave.
fn exercise(random: &mut ChaCha8Rng, solver: &mut Solver, mut rows: u128, answers: &mut [usize; 2]) -> u128 {
    for _ in 0..6 {
        let inputs = some(random, &solver.circuit, 2);
        solver.circuit.all(inputs);
        let clause: Clause = some(random, &solver.circuit, 3);
        if clause.iter().any(|&lit| solver.circuit.holds_at_rest(lit)) {
            rows &= clause.iter().fold(0, |any, &lit| any | table(&solver.circuit, lit));
            solver.add(&clause);
        }
    }
    let shared = some(random, &solver.circuit, 1);
    for count in [1, 3, 2, 1] {
        let assumptions = [shared.clone(), some(random, &solver.circuit, count)].concat();
        let answer = solver.solve(&assumptions).unwrap();
        let left = |lits: &[Lit]| lits.iter().fold(rows, |all, &lit| all & table(&solver.circuit, lit));
        assert_eq!(answer, left(&assumptions) != 0);
        if answer {
            let values =
                (1..=VARIABLES).map(Lit::of).map(|it| it.negated_if(!solver.value(it))).collect_vec();
            assert_ne!(left(&values) & left(&assumptions), 0);
        } else {
            let core = solver.core();
            assert!(left(&core) == 0 && core.iter().all(|lit| assumptions.contains(lit)));
        }
        answers[usize::from(answer)] += 1;
    }
    rows
}

#[test]
fn answers_solutions_and_cores_are_right_and_a_scope_leaves_nothing_behind() {
    let (mut random, mut answers) = (ChaCha8Rng::seed_from_u64(1), [0; 2]);
    for _ in 0..150 {
        let mut solver = Solver::new(Circuit::default(), Work::new(Budget::UNLIMITED, u64::MAX));
        (0..VARIABLES).for_each(|_| _ = solver.circuit.variable());
        let mut rows = u128::MAX;
        for _ in 0..3 {
            rows = exercise(&mut random, &mut solver, rows, &mut answers);
            solver.scope(|solver| exercise(&mut random, solver, rows, &mut answers));
        }
    }
    assert!(answers.iter().all(|&count| count > 500), "{answers:?}");
}
