//! Random grammars and formulas, as text, so that a failing case can be pasted into a file.

use itertools::Itertools;
use rand::prelude::*;
use rand_chacha::ChaCha8Rng;

/// Name and arity.
pub type Signature = (&'static str, usize);

pub const RELATIONS: [Signature; 5] = [("A", 1), ("B", 1), ("e", 2), ("f", 2), ("h", 3)];
pub const DECLARATIONS: &str = "relation A(x), B(x), e(x, y), f(x, y), h(x, y, z);\nconst k = 2;\n";

pub struct Random {
    pub rng: ChaCha8Rng,
}

/// A grammar's text, and the relations that it uses.
pub struct RandomGrammar {
    pub text: String,
    pub terminals: Vec<Signature>,
}

impl Random {
    pub fn new(seed: u64) -> Self {
        Self { rng: ChaCha8Rng::seed_from_u64(seed) }
    }

    pub fn below(&mut self, end: usize) -> usize {
        self.rng.random_range(0..end)
    }

    pub fn percent(&mut self, chance: usize) -> bool {
        self.below(100) < chance
    }

    pub fn pick<T: Clone>(&mut self, choices: &[T]) -> T {
        choices[self.below(choices.len())].clone()
    }

    /// Reaches coinciding arguments, `empty`, unit cycles, repeated facts, disconnected right sides, nodes in
    /// no fact, unproductive nonterminals, and multiplicities that depend on `k` (which must be at least 1).
    pub fn grammar(&mut self, name: &str) -> RandomGrammar {
        let relations: Vec<_> = RELATIONS
            .into_iter()
            .filter(|&(name, _)| name == "e" || self.percent(if name == "h" { 15 } else { 60 }))
            .collect();
        let mut nonterminals = vec![("S", 0)];
        for name in ["X", "Y", "Z"].into_iter().take(1 + self.below(3)) {
            nonterminals.push((name, self.pick(&[0, 1, 1, 1, 2, 2, 2, 3])));
        }
        let (mut text, mut terminals) = (format!("grammar {name} {{\n  start S;\n"), Vec::new());
        for (at, &(head, arity)) in nonterminals.iter().enumerate() {
            for alternative in 0..if at == 0 { 1 + self.below(2) } else { 2 + self.below(2) } {
                // Mostly, the first production calls only later nonterminals, so that derivations end.
                let callable = if alternative == 0 && self.percent(95) {
                    &nonterminals[at + 1..]
                } else {
                    &nonterminals[..]
                };
                let fresh = if arity == 0 { 1 + self.below(2) } else { self.pick(&[0, 1, 1, 2]) };
                let variables = &["a", "b", "c", "d", "g"][..arity + fresh];
                let calls = if callable.is_empty() {
                    0
                } else {
                    self.pick(if alternative == 0 && at > 0 { &[0, 0, 1] } else { &[1, 1, 2] })
                };
                let facts: Vec<_> =
                    (0..self.pick(&[0, 1, 1, 2, 2, 3])).map(|_| self.pick(&relations)).collect();
                terminals.extend(&facts);
                let symbols = facts.into_iter().chain((0..calls).map(|_| self.pick(callable))).collect_vec();
                let terms = symbols.into_iter().map(|symbol| self.term(symbol, variables)).join(", ");
                let right = if terms.is_empty() { "empty" } else { &terms };
                text +=
                    &format!("  p{at}{alternative}: {head}({}) -> {right};\n", variables[..arity].join(", "));
            }
        }
        RandomGrammar { text: text + "}\n", terminals: terminals.into_iter().sorted().dedup().collect() }
    }

    pub fn term(&mut self, (name, arity): Signature, variables: &[&str]) -> String {
        let times = if self.percent(10) { self.pick(&["2 * ", "k * ", "(k - 1) * "]) } else { "" };
        let mut arguments = variables.to_vec();
        arguments.shuffle(&mut self.rng);
        if arity > variables.len() || self.percent(20) {
            arguments = (0..arity).map(|_| self.pick(variables)).collect();
        }
        format!("{times}{name}({})", arguments[..arity].join(", "))
    }

    /// `property NAME = ...;` over these relations, after the defines that it may use.
    pub fn property(&mut self, name: &str, relations: &[Signature]) -> String {
        let mut vocabulary = Vocabulary { relations, steps: Vec::new() };
        vocabulary
            .steps
            .extend(relations.iter().filter(|(_, arity)| *arity == 2).map(|(name, _)| name.to_string()));
        let ends = ["x0".to_string(), "x1".to_string()];
        let union = (0..2).map(|_| self.atom(&vocabulary, &ends)).join(" or ");
        let step = if self.percent(70) { union } else { self.formula(&vocabulary, &ends, 2) };
        vocabulary.steps.push(format!("{name}_step"));
        let marks = self.pick(&[0, 1, 1, 2]);
        let prefix =
            if marks == 0 { String::new() } else { format!("forall {}: ", ends[..marks].join(", ")) };
        let depth = 1 + self.below(3);
        let body = self.formula(&vocabulary, &ends[..marks], depth);
        format!("define {name}_step(x0, x1) = {step};\nproperty {name} = {prefix}{body};\n")
    }

    /// The terms of an architecture with up to `most` facts of these relations, on a few nodes.
    pub fn facts(&mut self, relations: &[Signature], nodes: &[&str], most: usize) -> String {
        let fact = |random: &mut Self| {
            let (name, arity) = random.pick(relations);
            format!("{name}({})", (0..arity).map(|_| random.pick(nodes)).join(", "))
        };
        (0..=self.below(most)).map(|_| fact(self)).join(", ")
    }

    /// Gives `B` a column for a number: a literal, `k`, or where the language allows it a variable or `_`.
    pub fn with_numbers(&mut self, text: &str) -> String {
        let line = |line: &str| {
            let mut parts = line.split("B(");
            let mut changed = parts.next().unwrap_or_default().to_string();
            for part in parts {
                let number = match line.split(' ').next() {
                    Some("relation") => "n: int",
                    Some("rule") if changed.contains("B(n") || !changed.contains("=>") => {
                        self.pick(&["1", "k", "n", "n"])
                    }
                    Some("property") => self.pick(&["1", "k", "_", "n", "n"]),
                    _ => self.pick(&["1", "1", "2", "k"]),
                };
                changed += &format!("B({number}, {part}");
            }
            if line.starts_with("property") && changed.contains("B(n") {
                let binder = self.pick(&["= forall n: ", "= exists n: ", "= forall n: n > 1 -> "]);
                changed = changed.replacen("= ", binder, 1);
            }
            changed
        };
        text.lines().map(line).join("\n")
    }

    fn formula(&mut self, vocabulary: &Vocabulary, bound: &[String], depth: usize) -> String {
        let choice = if depth == 0 { self.below(6) } else { 4 + self.below(9) };
        match choice {
            0 | 1 => self.atom(vocabulary, bound),
            2 if bound.len() > 1 => {
                format!("{} {} {}", self.pick(bound), self.pick(&["==", "!="]), self.pick(bound))
            }
            3 if !bound.is_empty() && !vocabulary.steps.is_empty() => {
                format!("reach({}, {}, {})", self.pick(&vocabulary.steps), self.pick(bound), self.pick(bound))
            }
            2..=5 => {
                let (left, sign) =
                    (self.count(vocabulary, bound, depth), self.pick(&["==", "!=", "<", "<=", ">", ">="]));
                let right = match self.below(6) {
                    0 => self.count(vocabulary, bound, depth),
                    1 => format!(
                        "{} * {} + {}",
                        1 + self.below(2),
                        self.count(vocabulary, bound, depth),
                        self.below(3)
                    ),
                    2 => "k".into(),
                    _ => self.below(4).to_string(),
                };
                format!("{left} {sign} {right}")
            }
            6 => format!("not ({})", self.formula(vocabulary, bound, depth - 1)),
            7..=9 => {
                let (left, right) =
                    (self.formula(vocabulary, bound, depth - 1), self.formula(vocabulary, bound, depth - 1));
                format!("({left}) {} ({right})", self.pick(&["and", "or", "or", "->", "->", "<->"]))
            }
            _ => format!("{} {}", self.pick(&["forall", "exists"]), self.binder(vocabulary, bound, depth)),
        }
    }

    /// `x: formula`
    fn binder(&mut self, vocabulary: &Vocabulary, bound: &[String], depth: usize) -> String {
        let variable = format!("x{}", bound.len());
        let bound = [bound, std::slice::from_ref(&variable)].concat();
        format!("{variable}: {}", self.formula(vocabulary, &bound, depth - 1))
    }

    fn count(&mut self, vocabulary: &Vocabulary, bound: &[String], depth: usize) -> String {
        if depth > 0 && self.percent(35) {
            format!("#{{{}}}", self.binder(vocabulary, bound, depth))
        } else if vocabulary.relations.is_empty() {
            "0".into()
        } else {
            format!("#{}", self.atom(vocabulary, bound))
        }
    }

    fn atom(&mut self, vocabulary: &Vocabulary, bound: &[String]) -> String {
        if vocabulary.relations.is_empty() {
            return "false".into();
        }
        let (name, arity) = self.pick(vocabulary.relations);
        let mut arguments = bound.to_vec();
        arguments.shuffle(&mut self.rng);
        arguments.resize(arity, "_".into());
        for argument in &mut arguments {
            if self.percent(20) {
                *argument = if bound.is_empty() || self.percent(70) { "_".into() } else { self.pick(bound) };
            }
        }
        arguments.shuffle(&mut self.rng);
        format!("{name}({})", arguments.join(", "))
    }
}

struct Vocabulary<'a> {
    relations: &'a [Signature],
    /// What `reach` may follow.
    steps: Vec<String>,
}

#[test]
fn what_is_drawn_is_well_formed() {
    for seed in 0..200 {
        let mut random = Random::new(seed);
        let grammar = random.grammar("G");
        let property = random.property("p", &grammar.terminals);
        let spec = crate::spec::Spec::of(&format!(
            "{DECLARATIONS}{}{property}claim G satisfies p for k >= 1;",
            grammar.text
        ));
        assert_eq!(spec.grammars[0].terminals.len(), grammar.terminals.len());
    }
}

#[test]
fn each_awkward_case_is_in_at_least_one_grammar_in_twenty() {
    let mut counts = std::collections::BTreeMap::<&str, usize>::new();
    for seed in 0..400 {
        let text = Random::new(seed).grammar("G").text;
        let spec = crate::spec::Spec::of(&format!("{DECLARATIONS}{text}"));
        let grammar = &spec.grammars[0];
        let any = |test: &dyn Fn(&crate::spec::Production) -> bool| grammar.productions.iter().any(test);
        let nodes = |production: &crate::spec::Production| {
            let facts = production.facts.iter().map(|fact| &fact.term.arguments);
            let facts = facts.map(|row| row.iter().filter_map(|it| it.variable()).collect_vec());
            facts.chain(production.calls.iter().map(|call| call.term.arguments.to_vec())).collect_vec()
        };
        let is_apart = |rows: &[Vec<_>], at: usize| {
            rows.len() > 1
                && rows[at].iter().all(|node| rows.iter().filter(|row| row.contains(node)).count() == 1)
        };
        let features = [
            (
                "coinciding arguments",
                any(&|it| it.calls.iter().any(|call| !call.term.arguments.iter().all_unique())),
            ),
            ("duplicate facts", any(&|it| it.facts.iter().any(|fact| fact.copies(&spec.constants) > 1))),
            ("empty", text.contains("empty")),
            (
                "unit cycle",
                any(&|it| {
                    it.facts.is_empty() && it.calls.iter().any(|call| call.term.nonterminal == it.head)
                }),
            ),
            ("disconnected production", any(&|it| (0..nodes(it).len()).any(|at| is_apart(&nodes(it), at)))),
            (
                "node in no fact",
                any(&|it| it.variables.indices().any(|node| !nodes(it).concat().contains(&node))),
            ),
            ("relation outside the style", grammar.terminals.len() < RELATIONS.len()),
            ("constant", text.contains("k *") || text.contains("(k - 1)")),
        ];
        features.into_iter().for_each(|(name, has)| *counts.entry(name).or_default() += usize::from(has));
    }
    assert!(counts.values().all(|&count| count >= 20), "{counts:?}");
}
