//! Holds the sources to `docs/architecture.md`: imports run one way, one module knows Z3, and no engine prints.

use std::path::Path;

use itertools::Itertools;

use crate::support::{read, repository};

const WAYS_TO_PRINT: [&str; 8] =
    ["print!", "println!", "eprint!", "eprintln!", "dbg!", "stdout()", "stderr()", "indicatif::"];

struct SourceFile {
    /// Within `src/`.
    path: String,
    /// Without unit tests and lines of comment.
    code: String,
}

impl SourceFile {
    fn new(path: &str, text: &str) -> Self {
        let (mut code, mut lines) = (String::new(), text.lines().peekable());
        while let Some(line) = lines.next() {
            let opens_module = |next: &&str| next.starts_with("mod ") && next.ends_with('{');
            if line == "#[cfg(test)]" && lines.peek().is_some_and(opens_module) {
                lines.find(|&line| line == "}");
            } else if !line.trim_start().starts_with("//") {
                code.extend([line, "\n"]);
            }
        }
        Self { path: path.into(), code }
    }

    fn module_path(&self) -> Vec<&str> {
        self.path.trim_end_matches(".rs").split('/').filter(|&part| part != "mod").collect()
    }

    fn module(&self) -> &str {
        self.module_path()[0]
    }

    /// What follows each occurrence of `start` at the start of a word.
    fn after(&self, start: &str) -> Vec<&str> {
        let found = self.code.match_indices(start).filter(|&(at, _)| !self.code[..at].ends_with(is_in_word));
        found.map(|(at, _)| &self.code[at + start.len()..]).collect()
    }

    /// The top-level modules that it names, by `crate::` or by enough `super::`.
    fn imports(&self) -> Vec<&str> {
        let up_to_root = "super::".repeat(self.module_path().len());
        [self.after("crate::"), self.after(&up_to_root)]
            .concat()
            .into_iter()
            .flat_map(first_segments)
            .collect()
    }
}

fn is_in_word(c: char) -> bool {
    c.is_alphanumeric() || c == '_'
}

/// `a` of `a::b`, and `a` and `d` of `{a::{b, c}, d}`.
fn first_segments(path: &str) -> Vec<&str> {
    let mut starts = vec![0];
    if path.starts_with('{') {
        let mut depth = 0;
        for (at, c) in path.char_indices() {
            depth += i32::from(c == '{') - i32::from(c == '}');
            match (depth, c) {
                (0, _) => break,
                (1, '{' | ',') => starts.push(at + 1),
                _ => {}
            }
        }
    }
    let words = starts.into_iter().filter_map(|at| path[at..].trim_start().split(|c| !is_in_word(c)).next());
    words.filter(|word| !word.is_empty()).collect()
}

/// Those of the modules, without the files of tests.
fn sources() -> Vec<SourceFile> {
    let root = repository().join("src");
    let (mut files, mut waiting) = (Vec::new(), vec![root.clone()]);
    while let Some(path) = waiting.pop() {
        let name = path.strip_prefix(&root).unwrap().iter().map(|part| part.to_string_lossy()).join("/");
        if path.file_stem().is_some_and(|stem| stem == "tests") || ["lib.rs", "main.rs"].contains(&&*name) {
            continue;
        } else if path.is_dir() {
            waiting.extend(path.read_dir().unwrap().map(|entry| entry.unwrap().path()));
        } else if name.ends_with(".rs") {
            files.push(SourceFile::new(&name, &read(Path::new("src").join(&name))));
        }
    }
    files
}

fn documented_modules() -> Vec<String> {
    let page = read("docs/architecture.md");
    let table = page.lines().skip_while(|line| !line.starts_with("| Module")).skip(2);
    table.map_while(|row| row.strip_prefix("| `")?.split('`').next()).map(String::from).collect()
}

fn modules_with(words: &[&str]) -> Vec<String> {
    let product = sources().into_iter().filter(|file| file.module() != "testing");
    let files = product.filter(|file| words.iter().any(|word| !file.after(word).is_empty()));
    files.map(|file| file.module().to_owned()).sorted().dedup().collect()
}

#[test]
fn the_manual_lists_every_module_once() {
    let modules = sources().iter().map(|file| file.module().to_owned()).sorted().dedup().collect_vec();
    assert_eq!(documented_modules().into_iter().sorted().collect_vec(), modules);
}

#[test]
fn a_module_imports_only_from_those_listed_above_it() {
    let (order, mut faults) = (documented_modules(), Vec::new());
    for file in sources() {
        let above = order.iter().take_while(|&module| module != file.module()).collect_vec();
        let is_allowed =
            |import: &str| import == file.module() || above.iter().any(|&module| module == import);
        let later = file.imports().into_iter().filter(|import| !is_allowed(import));
        faults.extend(later.map(|import| format!("src/{} imports {import}", file.path)));
    }
    assert!(faults.is_empty(), "against the table of docs/architecture.md:\n{}", faults.join("\n"));
}

#[test]
fn one_module_knows_z3() {
    assert_eq!(modules_with(&["z3::", "use z3", "z3_sys"]), ["smt"]);
}

#[test]
fn no_engine_prints() {
    assert_eq!(modules_with(&WAYS_TO_PRINT), ["cli", "out_of_memory"]);
}

#[test]
fn imports_are_found_however_they_are_written() {
    let text = "use crate::a::B;\nuse crate::{\n    c::{d, E},\n    f,\n};\n// crate::comment\n\
                #[cfg(test)]\nmod tests {\n    use crate::tested;\n}\n\
                fn g() { crate::h::i(super::sibling::J, super::super::k::L) }\n";
    assert_eq!(SourceFile::new("outer/inner.rs", text).imports(), ["a", "c", "f", "h", "k"]);
}
