//! Random small systems, and what their rules do, straight from the definitions.

use std::collections::BTreeSet;

use itertools::Itertools;

use super::naive;
use super::random::{Random, Signature};
use crate::graph::{Datum, Fact, Graph, Literal};
use crate::spec::{
    Argument, Atom, Base, Bulk, Cell, Number, Property, RelationId, Repeated, Rule, Spec, System, Variables,
};

const RELATIONS: [Signature; 4] = [("A", 1), ("e", 2), ("B", 1), ("z", 0)];
/// The configurations that [`shortest`] looks at.
const MAX_CONFIGURATIONS: usize = 150;

/// Sorted.
pub type Configuration = Vec<Fact>;

/// Declares the relations, each as a set or not, and the define `hop`.
pub fn declarations(random: &mut Random, may_be_sets: bool) -> String {
    let declared =
        ["A(x)", "e(x, y)", "B(x)", "z()", "n(x, i: int)"].into_iter().enumerate().map(|(at, relation)| {
            format!(
                "{} {relation};",
                if (may_be_sets || at > 1) && random.percent(60) { "set" } else { "relation" }
            )
        });
    { declared }.join(" ") + " const k = 2;\ndefine hop(t, x, y) = e(x, y) and x != t;\n"
}

pub fn rule(random: &mut Random, name: &str) -> String {
    let mut side = |sizes: &[usize], variables: &[&str]| {
        let terms = (0..random.pick(sizes)).map(|_| {
            let relation = random.pick(&[0, 0, 1, 1, 2, 2, 3].map(|at| RELATIONS[at]));
            random.term(relation, variables)
        });
        terms.collect_vec()
    };
    let (context, mut taken) = (side(&[0, 1, 1], &["u", "v"]), side(&[0, 1, 1, 1, 2], &["u", "v"]));
    let mut given = side(&[0, 1, 1, 2], &["u", "u", "u", "v", "v", "v", "w"]);
    let has = |name: char| context.iter().chain(&taken).any(|term| term.contains(name));
    let mut guards = vec!["z()", "A(_)", "#B(_) > 1", "(forall x: A(x) -> B(x))", "(exists x: not A(x))"];
    let mut bulks =
        vec!["A{x for x: B(x)}", "B{x for x: not A(x)}", "e{(y, x) for x, y: e(x, y)}", "z{() for x: A(x)}"];
    if has('u') {
        guards.extend(["A(u)", "B(u)", "e(u, _)", "#e(_, u) > 1"]);
        bulks.extend([
            "A{x for x: e(u, x)}",
            "e{(u, x) for x: true}",
            "B{x for x: reach(e, u, x)}",
            "A{u for x: B(x)}",
        ]);
    }
    if has('u') && has('v') {
        guards.extend(["u == v", "reach(e, v, u)", "reach(hop(v), u, _)", "e(v, u)"]);
    }
    if has('u') && random.percent(15) {
        taken.push("n(u, i)".into());
        given.push(random.pick(&["n(u, i + 1)", "n(u, 2 - i)", "n{(x, i + 1) for x: e(u, x)}"]).into());
        guards.extend(["i > 1"; 6]);
    }
    for side in [&mut taken, &mut given] {
        side.extend(random.percent(20).then(|| random.pick(&bulks).into()));
    }
    let guard = random
        .percent(45)
        .then(|| format!(" when {}({})", random.pick(&["", "not ", "not "]), random.pick(&guards)));
    let [context, taken, given] =
        [context, taken, given].map(|it| if it.is_empty() { "empty".into() } else { it.join(", ") });
    format!("rule {name}: [{context}] {taken} => {given}{};\n", guard.unwrap_or_default())
}

/// Half are of the kinds that people claim, and the others anything.
pub fn property(random: &mut Random, name: &str) -> String {
    const USUAL: [&str; 14] = [
        "forall x: not (A(x) and B(x))",
        "forall x, y: B(x) and B(y) -> x == y",
        "forall x, y: e(x, y) -> A(x) or B(y)",
        "forall x: #e(x, _) <= 1",
        "forall x: #A(x) + #B(x) <= 1",
        "#A(_) + #B(_) + #z() <= 3",
        "z() -> not B(_)",
        "forall x: B(x) -> exists y: e(y, x)",
        "forall x, y: e(x, y) -> not reach(e, y, x)",
        "forall x, y: A(x) and B(y) -> reach(e, x, y)",
        "forall t, x, y: B(t) and A(x) and e(_, y) -> reach(hop(t), x, y)",
        "forall i: n(_, i) -> i <= 2",
        "forall x: A(x) or B(x) or e(x, _) or e(_, x)",
        "#B(_) <= #A(_)",
    ];
    if random.percent(65) {
        return format!("property {name} = {};\n", random.pick(&USUAL));
    }
    random.property(name, &RELATIONS[..3])
}

pub fn architecture(random: &mut Random, most: usize) -> String {
    let terms = (0..1 + random.below(most)).map(|_| {
        let relation = random.pick(&[0, 0, 1, 1, 1, 2, 3].map(|at| RELATIONS[at]));
        random.term(relation, &["a", "b", "c"])
    });
    let terms = { terms }.join(", ");
    format!("architecture first {{ {terms}{}; }}\n", random.pick(&["", ", n(a, 0)"]))
}

/// With one claim.
pub fn system(random: &mut Random) -> String {
    const GRAMMAR: &str =
        "grammar G { start S; s: S -> A(a), T(a); end: T(a) -> empty; more: T(a) -> e(a, b), T(b); }\n";
    let start = random.pick(&["first", "first", "first", "first, A", "first, e", "A, e", "G", "G, B"]);
    let mut text = declarations(random, !start.starts_with('G')) + &architecture(random, 4);
    text += if start.starts_with('G') { GRAMMAR } else { "" };
    let rules = (0..1 + random.below(3)).map(|at| format!("r{at}")).collect_vec();
    text.extend(rules.iter().map(|name| rule(random, name)));
    text.extend(["p", "q"].map(|name| property(random, name)));
    let assumed = random.pick(&["assume p;", "assume p;", "assume p, q;", ""]);
    text + &format!(
        "system Y {{ start {start}; {assumed} rules {}; }}\nclaim Y satisfies p;\n",
        rules.join(", ")
    )
}

pub fn graph(spec: &Spec, facts: &[Fact]) -> Graph {
    let mut graph = Graph::new(spec);
    facts.iter().for_each(|fact| graph.add_fact(spec, fact));
    graph
}

pub fn holds(spec: &Spec, facts: &[Fact], property: &Property) -> bool {
    naive::holds(spec, &spec.constants, &graph(spec, facts), property)
}

fn values(facts: &[Fact], sort: crate::spec::Sort) -> Vec<Literal> {
    facts
        .iter()
        .flat_map(|fact| &fact.arguments)
        .filter(|it| it.datum().sort() == sort)
        .unique()
        .cloned()
        .collect()
}

fn assignments<'a>(
    facts: &[Fact],
    variables: impl Iterator<Item = &'a crate::spec::Variable>,
) -> Vec<Vec<Literal>> {
    variables.map(|variable| values(facts, variable.sort)).multi_cartesian_product().collect()
}

fn calculated(number: &Number, values: &[Literal]) -> Literal {
    let value = number.value(&mut |leaf| match leaf {
        Number::Variable(variable) => {
            if let Literal::Int(value) = values[variable.index()] {
                Some(value.into())
            } else {
                None
            }
        }
        _ => None,
    });
    Literal::Int(value.unwrap() as i64)
}

fn literal(spec: &Spec, argument: &Argument, values: &[Literal]) -> Literal {
    match Datum::of(argument, &spec.constants) {
        Some(Datum::Int(value)) => Literal::Int(value),
        _ => values[argument.variable().unwrap().index()].clone(),
    }
}

fn fact(spec: &Spec, relation: RelationId, arguments: impl Iterator<Item = Literal>) -> Fact {
    Fact { relation: spec.relations[relation].name.clone(), arguments: arguments.collect() }
}

fn facts(spec: &Spec, terms: &[Repeated<Atom>], values: &[Literal]) -> Vec<Fact> {
    let copies = terms.iter().flat_map(|term| std::iter::repeat_n(&term.term, term.copies(&spec.constants)));
    copies
        .map(|atom| fact(spec, atom.relation, atom.arguments.iter().map(|it| literal(spec, it, values))))
        .collect()
}

fn is_true(
    spec: &Spec,
    facts: &[Fact],
    variables: &Variables,
    formula: &crate::spec::Formula,
    values: &[Literal],
) -> bool {
    let mut graph = graph(spec, facts);
    let given = values.iter().map(|value| graph.values.intern(value.datum())).collect_vec();
    naive::holds_with(spec, &spec.constants, &graph, variables, formula, &given)
}

fn rows(spec: &Spec, bulk: &Bulk, before: &[Fact], values: &[Literal]) -> BTreeSet<Fact> {
    let all = assignments(before, bulk.bound.iter().map(|&it| &bulk.variables[it])).into_iter();
    let all = all
        .map(|own| [values, &own].concat())
        .filter(|all| is_true(spec, before, &bulk.variables, &bulk.formula, all));
    let row = |all: Vec<Literal>| {
        let cell = |cell: &Cell| match cell {
            Cell::Plain(argument) => literal(spec, argument, &all),
            Cell::Calculated(number) => calculated(number, &all),
        };
        fact(spec, bulk.relation, bulk.row.iter().map(cell))
    };
    all.map(row).collect()
}

fn without(mut facts: Vec<Fact>, gone: &[Fact]) -> Option<Vec<Fact>> {
    for fact in gone {
        facts.remove(facts.iter().position(|it| it == fact)?);
    }
    Some(facts)
}

fn settled(spec: &Spec, facts: Vec<Fact>) -> Configuration {
    let is_set = |fact: &Fact| spec.relations.iter().any(|it| it.name == fact.relation && it.is_set);
    facts.into_iter().sorted().dedup_by(|a, b| a == b && is_set(a)).collect()
}

/// It tries every value for every variable.
pub fn successors(spec: &Spec, rule: &Rule, before: &[Fact]) -> Vec<Configuration> {
    let step = |mut values: Vec<Literal>| {
        let nodes = self::values(before, crate::spec::Sort::Node);
        let fresh =
            (0..).map(|number| Literal::Node(format!("f{number}"))).filter(|node| !nodes.contains(node));
        values.extend(fresh.take(rule.variables.len() - rule.matched));
        rule.calculated
            .iter()
            .for_each(|(variable, number)| values[variable.index()] = calculated(number, &values));
        let (context, between) = (
            facts(spec, &rule.context, &values),
            without(before.into(), &facts(spec, &rule.taken, &values))?,
        );
        let mut after = without(between.clone(), &context)?;
        rule.guard
            .iter()
            .all(|guard| is_true(spec, &between, &guard.variables, &guard.formula, &values))
            .then_some(())?;
        let swept = rule.bulk_taken.iter().flat_map(|bulk| rows(spec, bulk, before, &values)).collect_vec();
        after.retain(|fact| !swept.contains(fact));
        after.extend(context.into_iter().chain(facts(spec, &rule.given, &values)));
        after.extend(rule.bulk_given.iter().flat_map(|bulk| rows(spec, bulk, before, &values)));
        Some(settled(spec, after))
    };
    assignments(before, rule.variables.iter().take(rule.matched)).into_iter().filter_map(step).collect()
}

/// Some small ones.
pub fn starts(spec: &Spec, system: &System) -> Vec<Configuration> {
    let bases = match system.base {
        Base::Nothing => vec![Vec::new()],
        Base::Architecture(id) => {
            vec![Graph::of_architecture(spec, &spec.constants, &spec.architectures[id]).sorted_facts(spec)]
        }
        Base::Member(style) => {
            let members = crate::derive::style_members(
                spec,
                &spec.constants,
                &spec.styles[style].views,
                crate::budget::Budget::UNLIMITED,
                100_000,
            );
            members.take(3).map(|member| member.canonically_named(spec).0.sorted_facts(spec)).collect()
        }
    };
    let extended = bases.into_iter().flat_map(|base| {
        let mut nodes = values(&base, crate::spec::Sort::Node);
        nodes.truncate(1);
        nodes.extend(["x1", "x2"].map(|name| Literal::Node(name.into())));
        let free = system.free.iter().flat_map(|&relation| {
            let rows =
                spec.relations[relation].columns.iter().map(|_| nodes.clone()).multi_cartesian_product();
            rows.map(move |row| fact(spec, relation, row.into_iter()))
        });
        let more = free.collect_vec().into_iter().powerset().take_while(|more| more.len() <= 2);
        more.map(move |more| settled(spec, [base.clone(), more].concat()))
    });
    extended
        .filter(|start| system.assumed.iter().all(|&id| holds(spec, start, &spec.properties[id])))
        .collect()
}

/// The steps of the shortest run from these starts that breaks the property, among the first few configurations.
pub fn shortest(
    spec: &Spec,
    system: &System,
    starts: Vec<Configuration>,
    property: &Property,
) -> Option<usize> {
    let (mut seen, mut level) = (BTreeSet::from_iter(starts.clone()), starts);
    for steps in 0..8 {
        if level.iter().any(|facts| !holds(spec, facts, property)) {
            return Some(steps);
        }
        let room = MAX_CONFIGURATIONS.saturating_sub(seen.len());
        let pairs = level.iter().cartesian_product(&system.rules);
        let next = pairs.flat_map(|(facts, &rule)| successors(spec, &spec.rules[rule], facts));
        level = next.filter(|facts| facts.len() < 12 && seen.insert(facts.clone())).take(room).collect();
    }
    None
}
