//! Resolves systems, and the claims on them.

use super::*;
use crate::syntax::ast::Verb;

impl Resolver<'_> {
    pub(super) fn system(&mut self, written: &ast::System) -> System {
        for names in [&written.start, &written.assumed, &written.rules] {
            self.check_distinct(names, "name it once");
        }
        let (name, span) = (written.name.text.clone(), written.name.span.clone());
        let (free, assumed, rules) = Default::default();
        let mut system = System { name, base: Base::Nothing, free, assumed, rules, span };
        for name in &written.start {
            let added = self.add_to_start(&mut system, name);
            self.report(added);
        }
        for name in &written.assumed {
            system.assumed.extend(self.report(self.property_of(&system, name)));
        }
        for name in &written.rules {
            system.rules.extend(self.report(self.rules.find(name)));
        }
        system
    }

    fn add_to_start(&self, system: &mut System, name: &Name) -> Result<(), Diagnostic> {
        let (text, error) = (&name.text, |message: String| Diagnostic::error(message).at(&name.span));
        let relation = match self.predicates.get(text) {
            Some(Predicate::Relation(relation)) => Some(relation),
            _ => None,
        };
        let base = match (self.architectures.get(text), self.styles.get(text), relation) {
            (Some(architecture), None, None) => Base::Architecture(architecture),
            (None, Some(style), None) => Base::Member(style),
            (None, None, Some(relation)) => {
                system.free.push(relation);
                return Ok(());
            }
            (None, None, None) => {
                let known =
                    self.architectures.names().chain(self.styles.names()).chain(self.predicates.names());
                let error = error(format!("`{text}` is no architecture, style or relation"));
                return Err(error.help("declare it, or `use` the file that does").suggest(text, known));
            }
            _ => {
                let message =
                    format!("`{text}` names more than one of an architecture, a style and a relation");
                return Err(error(message).help("rename one of them"));
            }
        };
        if std::mem::replace(&mut system.base, base) != Base::Nothing {
            let error = error("a system starts from one architecture or one style at most".into());
            return Err(error.help("to have several grammars, make them the views of one `style`"));
        }
        Ok(())
    }

    fn property_of(&self, system: &System, name: &Name) -> Result<PropertyId, Diagnostic> {
        let property = self.properties.find(name)?;
        if matches!(system.base, Base::Member(_))
            && self.spec.properties[property].formula.names_a_node(&self.spec)
        {
            let error = Diagnostic::error(format!(
                "`{}` names a node, but the members of a style have no names",
                name.text
            ));
            return Err(error.at(&name.span).help("use a variable, or start from an architecture"));
        }
        Ok(property)
    }

    /// The system that the claim is about, if it is about one.
    pub(super) fn subject_system(&self, claim: &ast::Claim) -> Result<Option<SystemId>, Diagnostic> {
        let name = &claim.subject;
        let (system, rival) = match claim.verb {
            Verb::Satisfies => {
                let style = self.styles.get(&name.text).map(|_| "style");
                (
                    self.systems.get(&name.text),
                    style.or(self.architectures.get(&name.text).map(|_| "architecture")),
                )
            }
            Verb::Preserves => (self.systems.get(&name.text), self.rules.get(&name.text).map(|_| "rule")),
            Verb::In | Verb::Consistent => (None, None),
        };
        if let Some((_, rival)) = system.zip(rival) {
            let error =
                Diagnostic::error(format!("`{}` could be the system or the {rival} of that name", name.text));
            return Err(error.at(&name.span).help("rename one of them"));
        }
        match claim.using.first() {
            Some(lemma) if system.is_none() || claim.verb != Verb::Satisfies => {
                let error = Diagnostic::error("only `SYSTEM satisfies` takes lemmas").at(&lemma.span);
                Err(error.help("drop the `using`"))
            }
            _ => Ok(system),
        }
    }

    pub(super) fn system_satisfies(
        &self,
        id: SystemId,
        claim: &ast::Claim,
        name: &Name,
    ) -> Result<Statement, Diagnostic> {
        let system = &self.spec.systems[id];
        let lemmas = claim.using.iter().map(|lemma| self.property_of(system, lemma)).try_collect()?;
        Ok(Statement::SystemSatisfies(id, self.property_of(system, name)?, lemmas))
    }

    /// The proof that a rule preserves a style follows each of the style's facts that the rule changes.
    pub(super) fn check_spells_out(
        &self,
        rule: RuleId,
        style: StyleId,
        name: &Name,
    ) -> Result<(), Diagnostic> {
        let (rule, terminals) = (&self.spec.rules[rule], self.spec.terminals(style));
        let Some((relation, what)) = rule.open_change(&terminals) else {
            return Ok(());
        };
        let error = Diagnostic::error(format!(
            "`{}` changes `{}` with {what}, so it cannot be checked against the style `{}`",
            rule.name, self.spec.relations[relation].name, name.text
        ));
        Err(error
            .at(&name.span)
            .help("claim the properties that it preserves, or those that a system satisfies"))
    }
}
