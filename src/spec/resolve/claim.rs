//! Resolves claims, and refuses those that have no meaning.

use super::*;
use crate::syntax::ast::Verb;

impl Resolver<'_> {
    pub(super) fn claims(&mut self, claim: &ast::Claim) -> Vec<Claim> {
        let ranges = self.ranges(claim);
        let groups: Vec<&[Name]> = match claim.verb {
            Verb::Preserves | Verb::Consistent => vec![&claim.objects],
            Verb::Satisfies | Verb::In => claim.objects.chunks(1).collect(),
        };
        let Some(system) = self.report(self.subject_system(claim)) else { return Vec::new() };
        let subjects = match system.filter(|_| claim.verb == Verb::Preserves) {
            Some(system) => (self.spec.systems[system].rules.iter())
                .map(|&rule| Name {
                    text: self.spec.rules[rule].name.clone(),
                    span: claim.subject.span.clone(),
                })
                .collect(),
            None => vec![claim.subject.clone()],
        };
        let mut claims = Vec::new();
        for (subject, objects) in subjects.iter().cartesian_product(groups) {
            let statement = match system.filter(|_| claim.verb == Verb::Satisfies) {
                Some(system) => self.system_satisfies(system, claim, &objects[0]),
                None => self.statement(claim, subject, objects),
            };
            let checked = statement
                .and_then(|statement| self.check_ranges(claim, &statement, &ranges).map(|()| statement));
            claims.extend(self.report(checked).map(|statement| Claim {
                text: claim_text(claim, subject, objects),
                statement,
                ranges: ranges.clone(),
                expectation: claim.expectation,
                span: claim.span.clone(),
            }));
        }
        claims
    }

    fn ranges(&mut self, claim: &ast::Claim) -> Vec<Range> {
        let names: Vec<_> = claim.ranges.iter().map(|(name, _)| name.clone()).collect();
        self.check_distinct(&names, "give each constant one least value");
        let mut ranges = Vec::new();
        for (name, least) in &claim.ranges {
            ranges.extend(
                self.report(self.constants.find(name)).map(|constant| Range { constant, least: *least }),
            );
        }
        ranges
    }

    fn statement(
        &self,
        claim: &ast::Claim,
        subject: &Name,
        objects: &[Name],
    ) -> Result<Statement, Diagnostic> {
        let object = &objects[0];
        match claim.verb {
            Verb::Consistent => self.consistent(claim),
            Verb::In => {
                Ok(Statement::ArchitectureIn(self.architectures.find(subject)?, self.styles.find(object)?))
            }
            Verb::Satisfies => {
                match (self.styles.get(&subject.text), self.architectures.get(&subject.text)) {
                    (Some(style), None) => {
                        let property = self.properties.find(object)?;
                        self.check_speaks_of_style(style, property, object)?;
                        Ok(Statement::StyleSatisfies(style, property))
                    }
                    (None, Some(architecture)) => {
                        Ok(Statement::ArchitectureSatisfies(architecture, self.properties.find(object)?))
                    }
                    (style, _) => {
                        let error =
                            neither_or_both(subject, style.is_some(), &self.styles, &self.architectures);
                        Err(if style.is_some() {
                            error
                        } else {
                            error.suggest(&subject.text, self.systems.names())
                        })
                    }
                }
            }
            Verb::Preserves => {
                let rule = self.rules.find(subject)?;
                let properties = objects.iter().map(|object| {
                    match (self.styles.get(&object.text), self.properties.get(&object.text)) {
                        (None, Some(property)) => Ok(property),
                        (Some(_), None) => {
                            let error = Diagnostic::error(format!(
                                "the style `{}` cannot be part of a list",
                                object.text
                            ));
                            Err(error.at(&object.span).help("give it a claim of its own"))
                        }
                        (style, _) => {
                            Err(neither_or_both(object, style.is_some(), &self.styles, &self.properties))
                        }
                    }
                });
                match (objects, self.styles.get(&object.text), self.properties.get(&object.text)) {
                    ([_], Some(style), None) => self
                        .check_spells_out(rule, style, object)
                        .map(|()| Statement::RulePreservesStyle(rule, style)),
                    _ => Ok(Statement::RulePreservesProperties(rule, properties.collect::<Result<_, _>>()?)),
                }
            }
        }
    }

    /// `all` stands for every property, unless one has that name.
    fn consistent(&self, claim: &ast::Claim) -> Result<Statement, Diagnostic> {
        if let Some((constant, _)) = claim.ranges.first() {
            let error =
                Diagnostic::error("`consistent` takes no `for`: a witness is for one value of each constant");
            return Err(error.at(&constant.span).help("drop the `for`, and use --set"));
        }
        let mut properties = Vec::new();
        for name in &claim.objects {
            match self.properties.find(name) {
                Err(_) if name.text == "all" && !self.spec.properties.is_empty() => {
                    properties.extend(self.spec.properties.indices())
                }
                property => properties.push(property?),
            }
        }
        Ok(Statement::Consistent(properties))
    }

    /// A relation that the style never makes would be empty in every member, and make the claim true by accident.
    fn check_speaks_of_style(
        &self,
        style: StyleId,
        property: PropertyId,
        name: &Name,
    ) -> Result<(), Diagnostic> {
        let spec = &self.spec;
        let (formula, terminals) = (&spec.properties[property].formula, spec.terminals(style));
        let style = &spec.styles[style].name;
        let names = |relations: &[RelationId]| {
            relations.iter().map(|&id| format!("`{}`", spec.relations[id].name)).join(", ")
        };
        let is_define = |id: RelationId| {
            self.predicates.get(&(spec.relations[id].name.clone() + recursion::BODY)).is_some()
        };
        let foreign: Vec<_> = formula
            .relations(spec)
            .into_iter()
            .filter(|&id| !terminals.contains(&id) && !is_define(id))
            .collect();
        // A production that failed to resolve may be the one that has them.
        if !foreign.is_empty() && !self.has_broken_grammar {
            let error = Diagnostic::error(format!(
                "`{}` mentions {}, which `{style}` does not produce",
                name.text,
                names(&foreign)
            ));
            return Err(error
                .at(&name.span)
                .help(format!("the terminals of `{style}` are: {}", names(&terminals))));
        }
        let mut arguments = formula.subformulas(spec).into_iter().flat_map(Formula::own_arguments);
        if let Some(Argument::Node(node)) = arguments.find(|argument| matches!(argument, Argument::Node(_))) {
            let error = Diagnostic::error(format!(
                "`{}` names the node {node:?}, but the members of a style have no names",
                name.text
            ));
            return Err(error.at(&name.span).help("use a variable, or make the claim of an architecture"));
        }
        Ok(())
    }

    /// No multiplicity may be negative anywhere in the claim's ranges.
    fn check_ranges(
        &self,
        claim: &ast::Claim,
        statement: &Statement,
        ranges: &[Range],
    ) -> Result<(), Diagnostic> {
        if ranges.is_empty() {
            return Ok(());
        }
        let open: Vec<_> = ranges.iter().map(|range| range.constant).collect();
        for (times, place) in self.spec.multiplicities(statement) {
            // With each constant counted from its least value, it is enough that no coefficient is negative.
            let polynomial = from_least(times, ranges).polynomial(&self.spec.constants, &open);
            let least =
                polynomial.as_ref().map(|polynomial| polynomial.get(&Vec::new()).copied().unwrap_or(0));
            let fault = match polynomial {
                Some(polynomial) if polynomial.values().any(|&factor| factor < 0) => "can be negative",
                _ if least.is_none_or(|least| least > MAX_MULTIPLICITY) => "is above the limit",
                _ => continue,
            };
            let times = Printer::new(&self.spec, &Variables::new()).number(times);
            let error =
                Diagnostic::error(format!("in this range, the multiplicity `{times}` at {place} {fault}"));
            let help =
                format!("choose a range in which it starts between 0 and {MAX_MULTIPLICITY} and never falls");
            return Err(error.at(&claim.ranges[0].0.span).help(help));
        }
        Ok(())
    }
}

/// Replaces each constant `c` of a range by `c + least`.
fn from_least(number: &Number, ranges: &[Range]) -> Number {
    let shifted = |inner: &Number| Box::new(from_least(inner, ranges));
    match number {
        Number::Constant(constant) => match ranges.iter().find(|range| range.constant == *constant) {
            Some(range) => Number::Sum(vec![number.clone(), Number::Int(range.least)]),
            None => number.clone(),
        },
        Number::Negative(inner) => Number::Negative(shifted(inner)),
        Number::Sum(operands) => Number::Sum(operands.iter().map(|operand| *shifted(operand)).collect()),
        Number::Product(left, right) => Number::Product(shifted(left), shifted(right)),
        _ => number.clone(),
    }
}

fn neither_or_both<A: Copy, B: Copy>(
    name: &Name,
    both: bool,
    first: &Namespace<A>,
    second: &Namespace<B>,
) -> Diagnostic {
    let (text, one, other) = (&name.text, first.noun, second.noun);
    if both {
        let error = Diagnostic::error(format!("`{text}` could be the {one} or the {other} of that name"));
        return error.at(&name.span).help("rename one of them");
    }
    Diagnostic::error(format!("unknown {one} or {other} `{text}`"))
        .at(&name.span)
        .help("declare it, or `use` the file that does")
        .suggest(text, first.names().chain(second.names()))
}

fn claim_text(claim: &ast::Claim, subject: &Name, objects: &[Name]) -> String {
    let verb = match claim.verb {
        Verb::Consistent => return format!("{} consistent", objects.iter().map(|it| &it.text).join(", ")),
        Verb::Satisfies => "satisfies",
        Verb::In => "in",
        Verb::Preserves => "preserves",
    };
    let mut text =
        format!("{} {verb} {}", subject.text, objects.iter().map(|object| &object.text).join(", "));
    if !claim.ranges.is_empty() {
        text += " for ";
        text += &claim.ranges.iter().map(|(name, least)| format!("{} >= {least}", name.text)).join(", ");
    }
    text
}
