//! Resolves the terms of a rule that say more than one row: `R{row for x: f}`, and values such as `n + 1`.

use super::scope::Scope;
use super::*;
use crate::syntax::ast::{Expression, ExpressionKind as Kind};

pub fn is_calculation(expression: &Expression) -> bool {
    !matches!(expression.kind, Kind::Name(_) | Kind::Int(_) | Kind::Text(_) | Kind::Wildcard)
}

impl Resolver<'_> {
    /// `visible` are the rule's variables, of which the first `matched` are on the left.
    pub(super) fn bulk(
        &mut self,
        term: &ast::Term,
        visible: &Variables,
        matched: usize,
        is_given: bool,
    ) -> Result<Bulk, Diagnostic> {
        let (ast::Term { atom, times, .. }, (names, body)) =
            (term, term.bulk.as_ref().expect("it has a `for`"));
        let error = |message: String, help: &str| Err(Diagnostic::error(message).at(&atom.span).help(help));
        let Predicate::Relation(relation) = self.predicates.find(&atom.name)? else {
            return error(
                format!("`{}` is no relation", atom.name.text),
                "only a relation can stand before `{... for`",
            );
        };
        self.check_relation_arity(atom, relation)?;
        if times.is_some() {
            return error("a bulk term has no multiplicity".into(), "write the term once for each copy");
        }
        let sorts = self.spec.relations[relation].columns.iter().map(|column| column.sort).collect_vec();
        let free = visible.iter().map(|it| (it.name.as_str(), Some(it.sort))).collect_vec();
        let (variables, resolved, _) = self.scoped(&free, |resolver, scope| {
            let (mut bound, formula) = resolver.quantified(names, body, scope);
            scope.visible.extend(&bound);
            let cells = atom.arguments.iter().zip(&sorts);
            let row = cells.map(|(written, &sort)| resolver.cell(written, sort, is_given, &mut bound, scope));
            row.try_collect().map(|row| (row, bound, *formula))
        });
        let (row, bound, formula) = resolved?;
        if let Some(fresh) =
            formula.mentioned().iter().find(|it| (matched..visible.len()).contains(&it.index()))
        {
            let message =
                format!("the formula mentions `{}`, which the rule is yet to make", visible[*fresh].name);
            return error(message, "it sees the architecture as it was before the step");
        }
        Ok(Bulk { relation, row, variables, bound, formula, span: atom.span.clone() })
    }

    fn cell(
        &mut self,
        written: &Expression,
        sort: Sort,
        is_given: bool,
        bound: &mut Vec<VariableId>,
        scope: &mut Scope,
    ) -> Result<Cell, Diagnostic> {
        let error = |message: &str, help: &str| Err(Diagnostic::error(message).at(&written.span).help(help));
        if is_calculation(written) {
            check_may_calculate(written, sort, is_given)?;
            return self.calculation(written, scope).map(Cell::Calculated);
        }
        match self.argument(written, sort, scope)? {
            Argument::Node(_) => error("only an architecture or a formula can name a node", "use a variable"),
            Argument::Any if is_given => error("`_` matches a value, but here one is made", "give it a name"),
            Argument::Any => {
                scope.sorts.push(Some(sort));
                bound.push(scope.names.push("_".into()));
                Ok(Cell::Plain(Argument::Variable(bound[bound.len() - 1])))
            }
            argument => {
                scope.in_columns.extend(argument.variable());
                Ok(Cell::Plain(argument))
            }
        }
    }

    pub(super) fn calculation(
        &mut self,
        written: &Expression,
        scope: &mut Scope,
    ) -> Result<Number, Diagnostic> {
        let number = self.number(written, scope);
        if number.leaves().iter().any(|leaf| matches!(leaf, Number::Facts(_) | Number::Nodes(..))) {
            let error = Diagnostic::error("a term cannot hold a count").at(&written.span);
            return Err(error.help("calculate with numbers, constants and variables"));
        }
        Ok(number)
    }
}

pub fn check_may_calculate(written: &Expression, sort: Sort, is_given: bool) -> Result<(), Diagnostic> {
    if sort != Sort::Int {
        return Err(wrong_sort(&written.span, Sort::Int, sort));
    } else if !is_given {
        let error =
            Diagnostic::error("only a term that a rule gives can calculate a value").at(&written.span);
        return Err(error
            .help("write a number or a constant; in a rule, match a variable and compare it after `when`"));
    }
    Ok(())
}
