use std::time::Duration;

use super::*;

fn int(terms: &mut Terms) -> Term {
    terms.constant("x", "", Type::Int, Identity::Unknown)
}

#[test]
fn finds_the_least_value_and_keeps_it() {
    let mut terms = Terms::new();
    let (x, y, hundred) = (int(&mut terms), int(&mut terms), terms.int(100));
    let multiple = terms.linear([(7, y)], 0);
    let assertions = [terms.equal(x, multiple), terms.less(hundred, x)];
    let query = Query::new(&terms, &assertions, Budget::UNLIMITED);
    let mut model = query.solve(&[Condition::Within(x, 5000, 6000)]).unwrap().unwrap();
    assert_eq!(query.least(x, 0, &mut model), Ok(105));
    assert!(query.meets(&model, &Condition::Within(y, 15, 15)));
    assert!(query.solve(&[Condition::Within(y, 16, 100)]).unwrap().is_none());
}

#[test]
fn a_core_has_the_assumptions_that_matter() {
    let mut terms = Terms::new();
    let flags = [(); 3].map(|()| terms.constant("flag", "", Type::Bool, Identity::Unknown));
    let both = terms.all([flags[0], flags[2]]);
    let assertions = [terms.not(both)];
    let query = Query::new(&terms, &assertions, Budget::UNLIMITED);
    assert_eq!((query.core(&flags), query.core(&flags[..2])), (Ok(Some(vec![0, 2])), Ok(None)));
}

#[test]
fn substitution_captures_no_variable() {
    let mut terms = Terms::new();
    let [x, y] = [0, 1].map(|number| terms.variable(number, Type::Int));
    let is_less = terms.less(x, y);
    let has_larger = terms.exists(&[y], is_less);
    let of_y = terms.substituted(has_larger, &[x], &[y]);
    assert_eq!(terms.free_variables(of_y), [y]);
    let always = terms.forall(&[y], &[], of_y);
    let formula = Formula { assertions: vec![terms.not(always)], terms };
    assert_eq!(formula.is_unsat(Budget::UNLIMITED, None), Ok(true));
}

#[test]
fn a_script_says_what_z3_is_asked() {
    let mut terms = Terms::new();
    let [a, b] =
        ["\"a\"\n(check-sat)", "b"].map(|it| terms.constant("name", it, Type::Node, Identity::Literal));
    let (x, size) = (terms.variable(0, Type::Node), terms.declare("size", "", vec![Type::Node], Type::Int));
    let (of_x, is_a, is_b) = (terms.apply(size, &[x]), terms.equal(x, a), terms.equal(x, b));
    let (shifted, either) = (terms.linear([(2, of_x)], -1), terms.any([is_a, is_b]));
    let share = terms.when(either, shifted);
    let body = terms.at_most(shifted, share);
    let formula = Formula { assertions: vec![terms.forall(&[x], &[of_x], body)], terms };
    let expected = "(declare-sort Node 0)\n; \"a\"\n; (check-sat)\n(declare-fun name0 () Node)\n; b\n\
        (declare-fun name1 () Node)\n(declare-fun size2 (Node) Int)\n\
        (define-fun t10 ((node0 Node)) Int (+ (* 2 (size2 node0)) (- 1)))\n(assert (distinct name0 name1))\n\
        (assert (forall ((node0 Node)) (! (<= (t10 node0) (ite (or (= name0 node0) (= name1 node0)) (t10 node0) 0)) \
        :pattern ((size2 node0)) :weight 0)))\n";
    assert_eq!(formula.script(), expected);
}

#[test]
fn a_query_that_takes_too_much_work_or_time_gives_no_answer() {
    let mut terms = Terms::new();
    let (pigeons, seven) = ([(); 8].map(|()| int(&mut terms)), terms.int(7));
    let mut assertions = Vec::new();
    for (at, &pigeon) in pigeons.iter().enumerate() {
        assertions.extend([terms.at_most(ONE, pigeon), terms.at_most(pigeon, seven)]);
        assertions.push(terms.is_new(&[pigeon], pigeons[..at].chunks(1)));
    }
    let formula = Formula { terms, assertions };
    assert_eq!(formula.is_unsat(Budget::UNLIMITED, Some(1000)), Err(Stop::WorkLimit));
    assert_eq!(formula.is_unsat(Budget::starting_now(Duration::ZERO), None), Err(Stop::Timeout));
}
