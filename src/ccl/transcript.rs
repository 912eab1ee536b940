//! Reads the conditions of a statement off a rule's left side, and its actions off the difference of the sides.

use index_vec::IndexVec;
use indexmap::{IndexMap, IndexSet};
use itertools::Itertools;
use rustc_hash::FxHashMap;

use crate::graph::Datum;
use crate::spec::{Argument, Atom, RelationId, Repeated, Rule, Sort, Spec, VariableId};
use crate::syntax::quoted;
use crate::text::Diagnostic;

/// Of one side of a rule, with its multiplicities written out.
const MAX_FACTS: usize = 10_000;
const KEYWORDS: [&str; 11] =
    ["when", "forall", "with", "and", "kill", "create", "bind", "unbind", "int", "text", "component"];

#[derive(Default)]
pub struct Transcript {
    /// Variables by type.
    pub declarations: IndexMap<String, Vec<String>>,
    pub states: Vec<String>,
    pub structure: Vec<String>,
    /// The port indices that nothing in the rule decides.
    pub supplied: Vec<String>,
    pub actions: [(&'static str, Vec<String>); 4],
    /// Changes of state, which a component makes itself.
    pub updates: Vec<String>,
    pub omitted: Vec<String>,
}

type Fact<'a> = (RelationId, &'a [Argument]);
/// A variable, and the column of a relation that it is in.
type Port = (VariableId, RelationId, usize);

#[derive(Default)]
struct Component {
    name: String,
    /// Its name after the step, which is another if it is made anew.
    successor: String,
    is_killed: bool,
    is_created: bool,
}

struct Reader<'a> {
    spec: &'a Spec,
    rule: &'a Rule,
    identifiers: IndexSet<String>,
    components: IndexVec<VariableId, Component>,
    /// The indices that the left side binds at a port, and those of them that the step sets free.
    indices: IndexMap<Port, Vec<String>>,
    freed: FxHashMap<Port, Vec<String>>,
    /// How many bindings a created component has at a port so far.
    made: FxHashMap<Port, usize>,
    transcript: Transcript,
}

impl Transcript {
    pub fn of(spec: &Spec, rule: &Rule, counters: &[RelationId]) -> Result<Self, Diagnostic> {
        let set = rule.given.iter().find(|term| spec.relations[term.term.relation].is_set);
        let lacking = (rule.bulk_terms().next().map(|bulk| ("a bulk term", &bulk.span)))
            .or(rule.calculated.first().map(|_| ("a calculated value", &rule.span)))
            .or(set.map(|term| ("a fact of a set, which may be there already", &term.term.span)));
        if let Some((what, place)) = lacking {
            let error = Diagnostic::error(format!("`{}` has {what}, and CCL cannot say that", rule.name));
            return Err(error.at(place).help("export the other rules with --rule"));
        }
        let [mut kept, mut taken, mut given] =
            [&rule.context, &rule.taken, &rule.given].map(|it| facts(spec, it));
        if kept.len().max(taken.len()).max(given.len()) > MAX_FACTS {
            let error =
                Diagnostic::error(format!("`{}` has more than the limit of {MAX_FACTS} facts", rule.name));
            return Err(error.at(&rule.span).help("--set can make its constants smaller"));
        }
        // What is taken and given again stays as it is.
        kept.extend(taken.extract_if(.., |fact| {
            given.iter().position(|it| it == fact).map(|at| given.remove(at)).is_some()
        }));
        let mut reader = Reader {
            spec,
            rule,
            identifiers: KEYWORDS.map(String::from).into(),
            components: IndexVec::new(),
            indices: IndexMap::new(),
            freed: FxHashMap::default(),
            made: FxHashMap::default(),
            transcript: Self::default(),
        };
        let (kill, create) = reader.components([&mut kept, &mut taken, &mut given], counters);
        let [(kept_bindings, kept), (taken_bindings, taken), (given_bindings, given)] = [kept, taken, given]
            .map(|side| side.into_iter().partition::<Vec<_>, _>(|fact| is_binding(spec, fact)));
        let unbind = reader.old_bindings(&kept_bindings, &taken_bindings);
        // A component that is made anew has to be bound again.
        let is_remade = |fact: &&Fact| ends(fact).iter().any(|&end| reader.components[end].is_killed);
        let new = kept_bindings.iter().filter(is_remade).chain(&given_bindings).collect_vec();
        let bind = new.into_iter().map(|fact| reader.new_binding(fact)).collect();
        reader.states(&kept, &taken, &given);
        Ok(Self {
            actions: [("unbind", unbind), ("kill", kill), ("create", create), ("bind", bind)],
            ..reader.transcript
        })
    }
}

fn facts<'a>(spec: &Spec, terms: &'a [Repeated<Atom>]) -> Vec<Fact<'a>> {
    let copies = |it: &'a Repeated<Atom>| {
        std::iter::repeat_n((it.term.relation, &it.term.arguments[..]), it.copies(&spec.constants))
    };
    terms.iter().flat_map(copies).take(MAX_FACTS + 1).collect()
}

fn is_binding(spec: &Spec, (relation, _): &Fact) -> bool {
    spec.relations[*relation].columns.iter().map(|column| column.sort).eq([Sort::Node; 2])
}

fn ends((_, arguments): &Fact) -> [VariableId; 2] {
    [0, 1].map(|at| arguments[at].variable().expect("a rule names no node"))
}

fn plain(name: &str) -> String {
    if name == "_" { "any".into() } else { name.replace('\'', "_") }
}

impl Reader<'_> {
    fn identifier(&mut self, wish: &str) -> String {
        let wish = plain(wish);
        let mut names = std::iter::once(wish.clone()).chain((2..).map(|number| format!("{wish}{number}")));
        names.find(|name| self.identifiers.insert(name.clone())).expect("the numbers do not run out")
    }

    fn declare(&mut self, kind: &str, name: &str) {
        self.transcript.declarations.entry(kind.into()).or_default().push(name.into());
    }

    /// Takes each node's type out of the facts. Returns what to kill, and what to create.
    fn components(
        &mut self,
        mut sides: [&mut Vec<Fact>; 3],
        counters: &[RelationId],
    ) -> (Vec<String>, Vec<String>) {
        let names = self.rule.variables.iter().map(|variable| self.identifier(&variable.name)).collect_vec();
        let (mut kill, mut create) = (Vec::new(), Vec::new());
        for ((id, variable), name) in self.rule.variables.iter_enumerated().zip(names) {
            let is_used =
                sides.iter().any(|side| side.iter().any(|(_, it)| it.contains(&Argument::Variable(id))));
            let mut type_in = |side: usize| {
                let is_type = |(relation, arguments): &Fact| {
                    *arguments == [Argument::Variable(id)] && !counters.contains(relation)
                };
                let at = sides[side].iter().position(is_type).filter(|_| variable.sort == Sort::Node)?;
                Some(plain(&self.spec.relations[sides[side].remove(at).0].name))
            };
            let (is_fresh, kept) = (id.index() >= self.rule.matched, type_in(0));
            let taken = if kept.is_none() { type_in(1) } else { None };
            let given = if taken.is_some() || is_fresh { type_in(2) } else { None };
            let (is_killed, is_created) = (taken.is_some(), is_used && (is_fresh || given.is_some()));
            let successor =
                if is_killed && is_created { self.identifier(&format!("{name}_new")) } else { name.clone() };
            if is_used && !is_fresh {
                let untyped = ["component", "int", "text"][variable.sort as usize];
                self.declare(kept.or(taken).as_deref().unwrap_or(untyped), &name);
            }
            kill.extend(is_killed.then(|| name.clone()));
            create.extend(
                is_created.then(|| format!("{} {successor}", given.as_deref().unwrap_or("component"))),
            );
            if is_killed && is_created {
                let what = format!(
                    "`{successor}` does not get the bindings of `{name}` that the rule leaves unmentioned"
                );
                self.transcript.omitted.push(what);
            }
            self.components.push(Component { name, successor, is_killed, is_created });
        }
        (kill, create)
    }

    /// Named after the column at the other end, and after the relation too if that alone is ambiguous.
    fn port_name(&self, (_, relation, column): Port) -> String {
        let declared = &self.spec.relations[relation];
        let name = &declared.columns[1 - column].name;
        let binary = self.spec.relations.iter().filter(|other| other.columns.len() == 2);
        plain(&match binary.flat_map(|other| &other.columns).filter(|other| other.name == *name).count() {
            1 => name.clone(),
            _ if declared.columns[column].name == *name => format!("{}_{}", declared.name, 2 - column),
            _ => format!("{}_{name}", declared.name),
        })
    }

    fn index(&mut self, port: Port) -> String {
        self.identifier(&format!("{}_{}", self.components[port.0].name, self.port_name(port)))
    }

    /// Makes each a condition. Returns those to undo: a killed component loses its own.
    fn old_bindings(&mut self, kept: &[Fact], taken: &[Fact]) -> Vec<String> {
        let mut unbind = Vec::new();
        for (at, fact) in kept.iter().chain(taken).enumerate() {
            let is_killed = ends(fact).iter().any(|&end| self.components[end].is_killed);
            let is_taken = at >= kept.len();
            let ports = ends(fact).into_iter().enumerate().map(|(column, end)| {
                let port = (end, fact.0, column);
                let index = self.index(port);
                self.declare("int", &index);
                self.indices.entry(port).or_default().push(index.clone());
                self.freed.entry(port).or_default().extend((is_taken || is_killed).then(|| index.clone()));
                format!("{}.{}[{index}]", self.components[end].name, self.port_name(port))
            });
            let binding = { ports }.join("--");
            unbind.extend((is_taken && !is_killed).then(|| binding.clone()));
            self.transcript.structure.push(binding);
        }
        // Each term takes a fact of its own.
        let pairs = self.indices.values().flat_map(|indices| indices.iter().array_combinations());
        self.transcript.structure.extend(pairs.map(|[left, right]| format!("{left} != {right}")));
        unbind
    }

    fn new_binding(&mut self, fact: &Fact) -> String {
        let ports = ends(fact).into_iter().enumerate().map(|(column, end)| {
            let port = (end, fact.0, column);
            let Component { name, is_killed, is_created, .. } = &self.components[end];
            let freed = self.freed.entry(port).or_default();
            let index = if *is_created {
                let made = self.made.entry(port).or_default();
                std::mem::replace(made, *made + 1).to_string()
            } else if freed.is_empty() || *is_killed {
                if *is_killed {
                    self.transcript
                        .omitted
                        .push(format!("`{name}` is killed, though a binding of it is to remain"));
                }
                let index = self.index(port);
                self.transcript.supplied.push(index.clone());
                index
            } else {
                freed.remove(0)
            };
            format!("{}.{}[{index}]", self.components[end].successor, self.port_name(port))
        });
        { ports }.join("--")
    }

    fn states(&mut self, kept: &[Fact], taken: &[Fact], given: &[Fact]) {
        let all = kept.iter().chain(taken).chain(given).unique().collect_vec();
        for fact in all {
            let [kept, taken, given] =
                [kept, taken, given].map(|side| side.iter().filter(|it| *it == fact).count());
            let (owner, values) = self.state(fact);
            let [old, new] = [|it: &Component| it.name.clone(), |it: &Component| it.successor.clone()].map(
                |name: fn(&Component) -> String| {
                    owner.map_or("system".into(), |it| name(&self.components[it]))
                },
            );
            let relation = plain(&self.spec.relations[fact.0].name);
            let state = if values.is_empty() {
                relation.clone()
            } else {
                format!("{relation}({})", values.join(", "))
            };
            match kept + taken {
                0 => {}
                1 => self.transcript.states.push(format!("{old}.{state}")),
                needed => {
                    let count = self.identifier(&format!("{old}_{relation}"));
                    let values = values.iter().chain([&count]).join(", ");
                    self.transcript
                        .states
                        .push(format!("{old}.{relation}({values}) with ({count} >= {needed})"));
                }
            }
            let is_gone =
                owner.is_some_and(|it| self.components[it].is_killed && !self.components[it].is_created);
            for (count, verb) in [(taken, "loses"), (given, "gains")] {
                self.transcript
                    .updates
                    .extend((count > 0 && !is_gone).then(|| format!("{new} {verb} {count} * {state}")));
            }
        }
    }

    /// The fact's first node, and its other arguments.
    fn state(&self, (relation, arguments): &Fact) -> (Option<VariableId>, Vec<String>) {
        let first =
            self.spec.relations[*relation].columns.iter().position(|column| column.sort == Sort::Node);
        let others = arguments.iter().enumerate().filter(|(at, _)| Some(*at) != first);
        let text = |argument: &Argument| match (argument, Datum::of(argument, &self.spec.constants)) {
            (Argument::Variable(variable), _) => self.components[*variable].name.clone(),
            (_, Some(Datum::Int(value))) => value.to_string(),
            (_, Some(Datum::Text(text))) => quoted(text),
            _ => unreachable!("a rule has no wildcards and names no node"),
        };
        (first.and_then(|at| arguments[at].variable()), others.map(|(_, argument)| text(argument)).collect())
    }
}
