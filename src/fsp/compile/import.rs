//! A process that is read from a `.aut` file.

use std::path::Path;

use super::compiler::Compiler;
use super::evaluate::Evaluated;
use crate::fsp::aut::{self, Form, Reading};
use crate::fsp::lts::Lts;
use crate::fsp::syntax::ast::Name;
use crate::text::Diagnostic;

impl Compiler<'_> {
    pub(super) fn imported(&mut self, path: &Name) -> Evaluated<Lts> {
        let beside = Path::new(&path.span.source.name).with_file_name(&path.text);
        let source = path.span.source.workspace.read(&beside).map_err(|error| error.at(&path.span))?;
        let silent: &[&str] = match (self.model.reading_of_i, aut::bare_i(&source)) {
            (Some(Reading::Silent), _) => &["i", "\"i\""],
            (Some(Reading::Action), _) | (None, None) => &[],
            (None, Some((_, Form::Ltsa))) => {
                self.warn(path, || {
                    Diagnostic::warning(format!(
                        "{} has LTSA's form, so its `i` is read as an action",
                        path.text
                    ))
                    .help("if it is the silent action, give `--aut-i silent`")
                });
                &[]
            }
            // With nothing to share it with, the action would be as free as a silent one.
            (None, Some((_, form)))
                if !self.model.names_i && (form == Form::Quoted || self.model.import_count() == 1) =>
            {
                self.warn(path, || {
                    Diagnostic::warning(format!("the `i` in {} is read as the silent action", path.text))
                        .help("if it is an action, as it would be for LTSA, give `--aut-i action`")
                });
                &["i"]
            }
            (None, Some((place, _))) => {
                let error =
                    Diagnostic::error("this `i` may be an action, as for LTSA, or silent, as for CADP");
                return Err(error
                    .at(&place)
                    .help("say which with `--aut-i action` or `--aut-i silent`")
                    .into());
            }
        };
        aut::read(&source, silent)
    }
}
