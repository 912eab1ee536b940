//! Random claims that a rule preserves a style.

use itertools::Itertools;

use super::random::{DECLARATIONS, RELATIONS, Random, RandomGrammar};
use crate::spec::{Grammar, Production, Spec};

const RULES_PER_GRAMMAR: usize = 6;
/// Shares `A` with the random grammar, and gives each such fact a mark.
const SECOND_VIEW: &str = "relation mark(x);
grammar H {
  start S;
  none: S -> empty;
  node: S -> X(a), S;
  once: X(a) -> A(a), mark(a);
  more: X(a) -> A(a), mark(a), X(a);
}
style Both = G, H;
";

/// A term, with its multiplicity as a prefix of the name.
#[derive(Clone, PartialEq)]
struct Atom {
    name: String,
    nodes: Vec<usize>,
}

/// Draws rules that have to do with one grammar.
struct Rules<'a> {
    random: &'a mut Random,
    spec: &'a Spec,
    grammar: &'a Grammar,
    nodes: usize,
    guard_percent: usize,
}

impl Rules<'_> {
    fn node(&mut self) -> usize {
        self.nodes += 1;
        self.nodes - 1
    }

    /// The facts of a short derivation that starts with the production. Some calls are left out.
    fn derive(&mut self, production: &Production, ports: &[usize], depth: usize, facts: &mut Vec<Atom>) {
        let fresh = (ports.len()..production.variables.len()).map(|_| self.node()).collect_vec();
        let nodes = [ports, &fresh].concat();
        for fact in &production.facts {
            let printer = crate::spec::Printer::new(self.spec, &production.variables);
            let times = match printer.number(&fact.times).as_str() {
                "1" => String::new(),
                times => format!("({times}) * "),
            };
            let variables = fact.term.arguments.iter().filter_map(|argument| argument.variable());
            let name = times + &self.spec.relations[fact.term.relation].name;
            facts.push(Atom { name, nodes: variables.map(|variable| nodes[variable.index()]).collect() });
        }
        for call in production.calls.iter().filter(|_| depth > 0) {
            for _ in 0..call.copies(&self.spec.constants) {
                let choices = &self.grammar.nonterminals[call.term.nonterminal].productions;
                let next = if depth == 1 { choices[0] } else { self.random.pick(choices) };
                let ports = call.term.arguments.iter().map(|variable| nodes[variable.index()]).collect_vec();
                self.derive(&self.grammar.productions[next], &ports, depth - 1, facts);
            }
        }
    }

    /// Two things that one nonterminal derives: the rule applies a production, undoes one, or swaps one for another.
    fn of_productions(&mut self) -> [Vec<Atom>; 2] {
        let nonterminal = &self.grammar.nonterminals[self.random.below(self.grammar.nonterminals.len())];
        let ports = (0..nonterminal.arity()).map(|_| self.node()).collect_vec();
        let mut sides = [nonterminal.productions[0], self.random.pick(&nonterminal.productions)].map(|id| {
            let (mut facts, depth) = (Vec::new(), self.random.pick(&[0, 1, 1, 2]));
            self.derive(&self.grammar.productions[id], &ports, depth, &mut facts);
            facts
        });
        if self.random.percent(50) {
            sides.reverse();
        }
        sides
    }

    /// Some facts of a member, and the same with two arguments exchanged.
    fn rewiring(&mut self) -> [Vec<Atom>; 2] {
        let (mut left, start) = (Vec::new(), &self.grammar.nonterminals[self.grammar.start]);
        let first = self.random.pick(&start.productions);
        self.derive(&self.grammar.productions[first], &[], 3, &mut left);
        while left.len() > 3 {
            left.remove(self.random.below(left.len()));
        }
        let mut right = left.clone();
        let mut slots = right.iter_mut().flat_map(|atom| &mut atom.nodes).collect_vec();
        if !slots.is_empty() {
            let (one, other) = (self.random.below(slots.len()), self.random.below(slots.len()));
            (*slots[one], *slots[other]) = (*slots[other], *slots[one]);
        }
        [left, right]
    }

    fn any_terms(&mut self, relations: &[(&str, usize)], most: usize) -> Vec<Atom> {
        let atom = |rules: &mut Self| {
            let (name, arity) = rules.random.pick(relations);
            let times = if rules.random.percent(15) {
                rules.random.pick(&["2 * ", "k * ", "(k - 1) * ", "0 * "])
            } else {
                ""
            };
            let nodes = (0..arity).map(|_| rules.random.below(4)).collect();
            Atom { name: format!("{times}{name}"), nodes }
        };
        (0..self.random.below(most + 1)).map(|_| atom(self)).collect()
    }

    fn rule(&mut self, terminals: &[(&str, usize)], with_marks: bool) -> String {
        let relations = if terminals.is_empty() || self.random.percent(20) { &RELATIONS } else { terminals };
        let draw = |rules: &mut Self| {
            rules.nodes = 0;
            match rules.random.below(10) {
                0..6 => rules.of_productions(),
                6..8 => rules.rewiring(),
                _ => [rules.any_terms(relations, 3), rules.any_terms(relations, 2)],
            }
        };
        // A rule that changes nothing would be too easy.
        let drawn = (0..5).map(|_| draw(self)).find_or_last(|[taken, given]| taken != given);
        let [mut taken, given] = drawn.unwrap();
        let mut context = if self.random.percent(30) { self.any_terms(relations, 2) } else { Vec::new() };
        if !taken.is_empty() && self.random.percent(10) {
            context.push(taken.remove(0));
        }
        let text = |atoms: &[Atom]| {
            let atoms = &atoms[..atoms.len().min(8)];
            let marked = atoms.iter().filter(|atom| with_marks && atom.name.ends_with('A'));
            let marks = marked.map(|atom| Atom { name: atom.name.replace('A', "mark"), ..atom.clone() });
            let atom = |atom: Atom| {
                format!("{}({})", atom.name, atom.nodes.iter().map(|node| format!("v{node}")).join(", "))
            };
            if atoms.is_empty() {
                "empty".into()
            } else {
                atoms.iter().cloned().chain(marks).map(atom).join(", ")
            }
        };
        let guard = self.guard(context.iter().take(8).chain(taken.iter().take(8)), relations);
        format!("[{}] {} => {}{guard}", text(&context), text(&taken), text(&given))
    }

    /// Conditions on the nodes of the left side.
    fn guard<'t>(&mut self, left: impl Iterator<Item = &'t Atom>, relations: &[(&str, usize)]) -> String {
        let nodes = left.flat_map(|atom| &atom.nodes).map(|node| format!("v{node}")).collect_vec();
        if nodes.is_empty() || !self.random.percent(self.guard_percent) {
            return String::new();
        }
        format!(" when {}", condition(self.random, &nodes, relations, 2))
    }
}

fn condition(random: &mut Random, nodes: &[String], relations: &[(&str, usize)], depth: usize) -> String {
    let atom = |random: &mut Random| {
        let (name, arity) = random.pick(relations);
        let mut arguments =
            (0..arity).map(|_| if random.percent(30) { "_".into() } else { random.pick(nodes) });
        format!("{name}({})", arguments.join(", "))
    };
    let (one, other) = (random.pick(nodes), random.pick(nodes));
    let (not, sign) = (random.pick(&["", "not ", "not "]), random.pick(&["<", "<=", "==", "!=", ">", ">="]));
    let (bound, own) = (random.pick(&["0", "1", "1", "2", "k", "k - 1"]), format!("q{depth}"));
    let inner = [nodes, &[own.clone(), own.clone()]].concat();
    let part = |random: &mut Random, nodes| condition(random, nodes, relations, depth - 1);
    match random.below(if depth == 0 { 9 } else { 15 }) {
        0 => format!("{not}{one} == {other}"),
        1..5 => format!("{not}{}", atom(random)),
        5 | 6 => format!("#{} {sign} {bound}", atom(random)),
        7 => format!("{bound} {sign} #{} - {}", atom(random), random.pick(&["0", "1"])).replace(" - 0", ""),
        8 => match relations.iter().find(|relation| relation.1 == 2) {
            Some((step, _)) => format!("{not}reach({step}, {one}, {other})"),
            None => format!("#{} {sign} #{}", atom(random), atom(random)),
        },
        9..12 => {
            let joint = random.pick(&["and", "and", "or", "->"]);
            format!("{not}({} {joint} {})", part(random, nodes), part(random, nodes))
        }
        12 | 13 => format!("({not}{} {own}: {})", random.pick(&["exists", "forall"]), part(random, &inner)),
        _ => format!("#{{{own}: {}}} {sign} {bound}", part(random, &inner)),
    }
}

/// Specs on one grammar `G`, each of which ends in `claim r preserves CLAIM`. With a second view, the style is `Both`.
pub fn claims_on_a_style(seed: u64, claim: &str, second_view: bool, guard_percent: usize) -> Vec<String> {
    let mut random = Random::new(seed);
    let RandomGrammar { text, terminals } = random.grammar("G");
    let other = if second_view { SECOND_VIEW } else { "" };
    let grammars = format!("{DECLARATIONS}{text}{other}");
    let spec = Spec::of(&grammars);
    let mut rules =
        Rules { random: &mut random, spec: &spec, grammar: &spec.grammars[0], nodes: 0, guard_percent };
    let draw = |_| {
        let with_marks = second_view && rules.random.percent(80);
        let text = format!(
            "// Seed {seed}\n{grammars}rule r: {};\nclaim r preserves {claim};\n",
            rules.rule(&terminals, with_marks)
        );
        if seed % 5 == 4 { rules.random.with_numbers(&text) } else { text }
    };
    (0..RULES_PER_GRAMMAR).map(draw).collect()
}
