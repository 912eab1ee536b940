//! Compares the planned evaluator with the definitions, on random formulas and graphs.

use itertools::Itertools;

use super::database::Tuning;
use super::*;
use crate::graph::{Datum, Literal};
use crate::spec::Sort;
use crate::testing::random::Random;
use crate::testing::{naive, seeds};

const DECLARATIONS: &str = "relation A(x), B(x), e(x, y), f(x, y), h(x, y, z);
    relation len(x, n: int), tag(x, s: text), span(n: int, m: int); const k = 2;\n";

/// The sorts of a relation's or define's columns are letters, which its variables' names begin with.
const RELATIONS: [(&str, &str); 9] = [
    ("A", "x"),
    ("B", "x"),
    ("e", "xx"),
    ("e", "xx"),
    ("f", "xx"),
    ("h", "xxx"),
    ("len", "xn"),
    ("tag", "xs"),
    ("span", "nn"),
];

struct Author {
    random: Random,
    defines: Vec<(String, &'static str)>,
}

impl Author {
    fn spec(seed: u64) -> String {
        let mut author = Self { random: Random::new(seed), defines: Vec::new() };
        let mut text = DECLARATIONS.to_string();
        for at in 0..author.random.below(4) {
            let sorts = author.random.pick(&["x", "xx", "xx", "xx", "xn", "xs"]);
            let parameters = sorts.chars().zip(0..).map(|(sort, at)| format!("{sort}{at}")).collect_vec();
            let body = match author.random.below(5) {
                0 if sorts == "xx" => {
                    let hub = author.variable(&parameters);
                    let sort = typed(std::slice::from_ref(&hub));
                    let sides = [0, 1].map(|end| author.formula(&[parameters[end].clone(), hub.clone()], 0));
                    format!(
                        "exists {hub}: {sort}{} and {}{}",
                        sides[0],
                        sides[1],
                        author.random.pick(&["", " and x0 != x1"])
                    )
                }
                depth => author.formula(&parameters, depth.min(2)),
            };
            text += &format!("define d{at}({}) = {}({body});\n", parameters.join(", "), typed(&parameters));
            author.defines.push((format!("d{at}"), sorts));
        }
        let mut outermost = Vec::new();
        for _ in 0..author.random.pick(&[0, 1, 2, 2, 3, 3]) {
            outermost.push(author.variable(&outermost));
        }
        let prefix =
            if outermost.is_empty() { String::new() } else { format!("forall {}: ", outermost.join(", ")) };
        let depth = 1 + author.random.below(3);
        text +=
            &format!("property p = {prefix}{}({});\n", typed(&outermost), author.formula(&outermost, depth));
        text + &format!("architecture it {{ {}; }}\n", author.facts())
    }

    fn facts(&mut self) -> String {
        let nodes = &["a", "b", "c2", "c10", "d"][..1 + self.random.below(5)];
        let facts = (0..self.random.pick(&[0, 2, 6, 12, 12, 20, 30])).map(|_| {
            let (name, sorts) = self.random.pick(&RELATIONS);
            let mut values = sorts
                .chars()
                .map(|sort| if sort == 'x' { self.random.pick(nodes).into() } else { self.literal(sort) });
            format!("{name}({})", values.join(", "))
        });
        facts.pad_using(1, |_| "empty".into()).join(", ")
    }

    fn literal(&mut self, sort: char) -> String {
        let literals: &[&str] = match sort {
            'x' => &["\"a\"", "\"c2\"", "\"nowhere\""],
            'n' => &["0", "1", "k", "3", "-1", "9223372036854775807", "-9223372036854775808"],
            _ => &["\"a\"", "\"go\"", "\"\""],
        };
        self.random.pick(literals).into()
    }

    fn variable(&mut self, bound: &[String]) -> String {
        format!("{}{}", self.random.pick(&['x', 'x', 'x', 'x', 'n', 's']), bound.len() + 2)
    }

    fn value(&mut self, sort: char, bound: &[String]) -> String {
        let fitting = bound.iter().filter(|name| name.starts_with(sort)).collect_vec();
        if fitting.is_empty() || self.random.percent(7) {
            self.literal(sort)
        } else {
            self.random.pick(&fitting).clone()
        }
    }

    fn applied(&mut self, name: &str, sorts: &str, bound: &[String]) -> String {
        let mut arguments = sorts.chars().map(|sort| {
            let chance = if bound.iter().any(|name| name.starts_with(sort)) { 12 } else { 75 };
            if self.random.percent(chance) { "_".into() } else { self.value(sort, bound) }
        });
        format!("{name}{})", arguments.join(", "))
    }

    fn atom(&mut self, bound: &[String]) -> String {
        let (name, sorts) = self.random.pick(&RELATIONS);
        self.applied(&format!("{name}("), sorts, bound)
    }

    fn formula(&mut self, bound: &[String], depth: usize) -> String {
        match if depth == 0 { self.random.below(11) } else { 9 + self.random.below(13) } {
            0 | 1 if !self.defines.is_empty() => {
                let (name, sorts) = self.random.pick(&self.defines);
                self.applied(&format!("{name}("), sorts, bound)
            }
            2 if !bound.is_empty() => {
                let left = self.random.pick(bound);
                let right = self.value(left.chars().next().unwrap(), bound);
                format!("{left} {} {right}", self.random.pick(&["==", "!="]))
            }
            3 | 4 => {
                let defined =
                    self.defines.iter().filter(|(_, sorts)| *sorts == "xx").map(|(name, _)| &name[..]);
                let step = self.random.pick(&defined.chain(["e"]).collect_vec());
                self.applied(&format!("reach({step}, "), "xx", bound)
            }
            0..=8 => self.atom(bound),
            9 | 10 => {
                let sign = self.random.pick(&["==", "==", "!=", "<", "<=", ">", ">="]);
                format!("{} {sign} {}", self.number(bound, depth), self.number(bound, depth))
            }
            11 | 12 => format!("not ({})", self.formula(bound, depth - 1)),
            13..=18 => {
                let (sign, parts) =
                    (self.random.pick(&["and", "and", "or", "or", "->", "<->"]), 2 + self.random.below(2));
                let mut parts = (0..parts).map(|_| {
                    let (negation, depth) = (self.random.pick(&["", "", "not "]), self.random.below(depth));
                    format!("{negation}({})", self.formula(bound, depth))
                });
                parts.join(&format!(" {sign} "))
            }
            _ => {
                let variables = 1 + usize::from(bound.len() < 3 && self.random.percent(30));
                format!(
                    "{} {}",
                    self.random.pick(&["forall", "exists"]),
                    self.binder(bound, variables, depth)
                )
            }
        }
    }

    fn binder(&mut self, outer: &[String], variables: usize, depth: usize) -> String {
        let mut bound = outer.to_vec();
        (0..variables).for_each(|_| bound.push(self.variable(&bound)));
        let (own, body) = (&bound[outer.len()..], self.formula(&bound, depth - 1));
        let guard = if self.random.percent(40) { self.formula(&bound, 0) } else { "true".into() };
        format!(
            "{}: {}({guard}) {} ({body})",
            own.join(", "),
            typed(own),
            self.random.pick(&["and", "and", "->"])
        )
    }

    fn number(&mut self, bound: &[String], depth: usize) -> String {
        match self.random.below(9) {
            0 | 1 if depth > 0 => format!("#{{{}}}", self.binder(bound, 1, depth)),
            0..=2 => format!("#{}", self.atom(bound)),
            3 => format!("{} * ({})", self.literal('n'), self.number(bound, depth)),
            4 => format!(
                "{} {} ({})",
                self.number(bound, depth),
                self.random.pick(&["+", "-"]),
                self.number(bound, 0)
            ),
            5 => self.random.below(3).to_string(),
            _ => self.value('n', bound),
        }
    }
}

/// Conjuncts that are true, and give the variables their sorts.
fn typed(variables: &[String]) -> String {
    let each = variables.iter().map(|name| match &name[..1] {
        "n" => format!("(true or len(_, {name})) and "),
        "s" => format!("(true or tag(_, {name})) and "),
        _ => String::new(),
    });
    each.collect()
}

/// The usual thresholds for one seed in four, and otherwise ones that small graphs pass, with costs at random.
fn tuned(usual: Tuning, seed: u64) -> Tuning {
    let mut random = Random::new(!seed);
    if random.percent(25) {
        return usual;
    }
    Tuning {
        inlined_size: random.pick(&[0, 500, 500]),
        cheap: random.pick(&[0.0, 0.0, 0.01]),
        listed: random.pick(&[0, 2, 1000]),
        disjoint_branches: random.pick(&[0, 8, 8]),
        noise: random.percent(75).then_some(seed),
        ..usual
    }
}

#[test]
fn violations_are_those_of_the_definitions() {
    let (mut holding, mut failing) = (0, 0);
    for seed in seeds(3000) {
        let text = Author::spec(seed);
        let spec = Spec::of(&text);
        let (constants, property) = (&spec.constants, &spec.properties[0]);
        let mut graph = Graph::of_architecture(&spec, constants, &spec.architectures[0]);
        // Known, but in no fact, and so in no domain.
        graph.values.intern(Datum::Node("c2"));
        graph.values.intern(Datum::Int(1));
        let expected = naive::violations(&spec, constants, &graph, property);
        *if expected.is_empty() { &mut holding } else { &mut failing } += 1;

        let mut database = Database::new(&spec, constants, &graph);
        database.tuning = tuned(database.tuning, seed);
        let literals = |rows: &[Vec<Value>]| -> Vec<Vec<Literal>> {
            rows.iter().map(|row| row.iter().map(|&value| graph.literal(value)).collect()).collect()
        };
        let all = database.all_violations(property, Budget::UNLIMITED).unwrap();
        assert_eq!(literals(&all), expected, "seed {seed}\n{text}");

        let mut evaluator = Evaluator::new(&database, Budget::UNLIMITED);
        let (scope, (variables, body)) =
            (evaluator.scope(&property.variables, &[]), outermost(&property.formula));
        let limit = 1 + seed as usize % 3;
        let found = evaluator.query(&scope, &variables, body, false).survey(limit).unwrap();
        assert_eq!((found.total, found.is_exact), (expected.len() as u128, true), "seed {seed}\n{text}");
        assert_eq!(literals(&found.first), expected[..limit.min(expected.len())], "seed {seed}\n{text}");
        assert_eq!(
            evaluator.holds(&scope, &property.formula),
            Ok(expected.is_empty()),
            "seed {seed}\n{text}"
        );
        if let Some(first) = all.first() {
            let failure = blame::failure(&mut evaluator, property, first).unwrap();
            assert!(failure.bindings.values().take(first.len()).eq(&expected[0]), "seed {seed}\n{text}");
        }
    }
    assert!(holding * 8 > failing && failing * 8 > holding, "{holding} hold and {failing} fail");
}

#[test]
fn given_variables_may_have_values_that_are_in_no_fact() {
    for seed in seeds(1000) {
        let text = Author::spec(seed);
        let spec = Spec::of(&text);
        let Some(define) = spec.defines.last() else { continue };
        let mut graph = Graph::of_architecture(&spec, &spec.constants, &spec.architectures[0]);
        let choices = define.variables.iter().take(define.arity).map(|parameter| {
            let data = match parameter.sort {
                Sort::Node => ["a", "b", "nowhere"].map(Datum::Node),
                Sort::Int => [0, 2, 77].map(Datum::Int),
                Sort::Text => ["a", "go", "unheard of"].map(Datum::Text),
            };
            data.map(|datum| graph.values.intern(datum))
        });
        let choices = choices.collect_vec();
        let mut database = Database::new(&spec, &spec.constants, &graph);
        database.tuning = tuned(database.tuning, seed);
        for given in choices.into_iter().multi_cartesian_product() {
            let expected =
                naive::holds_with(&spec, &spec.constants, &graph, &define.variables, &define.formula, &given);
            let found = database.holds(&define.variables, &define.formula, &given, Budget::UNLIMITED);
            assert_eq!(found, Ok(expected), "seed {seed}, {given:?}\n{text}");
        }
    }
}
