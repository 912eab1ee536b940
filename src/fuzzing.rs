//! What `fuzz/` runs: any bytes through one reader, up to the text of its complaints.

use std::path::Path;
use std::sync::{Arc, LazyLock};
use std::time::Duration;

use crate::budget::Budget;
use crate::fsp::{Compiler, Dialect, Limits, Model, Unfinished};
use crate::gate::Config;
use crate::graph::Graph;
use crate::import::Profile;
use crate::interlocking::sheet;
use crate::kernel::certificate::Certificate;
use crate::rewrite::Request;
use crate::spec::Spec;
use crate::text::{Diagnostics, Overlay, Source, Workspace};

/// A short model can ask for endless work, which is for the limits to end.
const TIME: Duration = Duration::from_millis(20);
const FSP_STATES: usize = 2_000;

const RELATIONS: &str = r#"use "std:topology"; const k = 2;
    relation length(s, metres: int), shows(s, aspect: text);
    pattern red(s) = shows(s, "red"), k * length(s, k);
    rule stretch: [shows(s, a)] length(_, m) => length(s, m + 1), Track(t);"#;

/// The files that an input may name.
const OTHERS: [(&str, &str); 3] = [
    ("tram.toml", include_str!("../case-studies/tram/tram.toml")),
    ("junction.csv", include_str!("../stations/junction.csv")),
    ("import.lts", "import P = \"input\""),
];
const FOLDER: &str = "/no/such/folder";

static READER: LazyLock<String> =
    LazyLock::new(|| std::env::var("RAILVERIFY_READER").expect("it names the reader"));
static SPEC: LazyLock<Spec> = LazyLock::new(|| {
    Spec::from_source(&Source::new("spec", RELATIONS), Path::new("spec"), &[])
        .expect("the spec is right")
        .spec
});
static LIBRARIES: LazyLock<[Spec; 2]> = LazyLock::new(|| {
    [Profile::Layout, Profile::Rcsd]
        .map(|it| Spec::extending(it.library(), None, &[]).expect("it is built in").spec)
});

pub fn read(bytes: &[u8]) {
    if let Err(complaints) = complaints(bytes) {
        std::hint::black_box(complaints.to_string());
    }
}

fn complaints(bytes: &[u8]) -> Result<(), Diagnostics> {
    let (folder, mut overlay) = (Path::new(FOLDER), Overlay::default());
    overlay.insert(&folder.join("input"), bytes.into());
    OTHERS.iter().for_each(|&(name, text)| overlay.insert(&folder.join(name), text.into()));
    let workspace = Workspace::default().within(folder).with_overlay(overlay);
    let (source, named) = (workspace.read("input".as_ref())?, |name: &str| workspace.read(name.as_ref()));
    // No real file is to be read.
    if ["\"/", "'/", "../", "..\\"].iter().any(|it| source.text.contains(it)) {
        return Ok(());
    }
    match READER.as_str() {
        "props" => Err(Spec::from_source(&source, "input".as_ref(), &[])?.warnings),
        "arch" => Graph::read(&SPEC, &source).map(drop),
        "script" => Request::read_script(&SPEC, &source).map(drop),
        "fsp" if bytes.len().is_multiple_of(4) => fsp(&source, Dialect::Transitional),
        "fsp" => fsp(&source, Dialect::Standard),
        "aut" => fsp(&named("import.lts")?, Dialect::Standard),
        "railml" | "railjson" | "rcsd" => {
            let profile = Profile::required(&source)?;
            let spec = &LIBRARIES[usize::from(profile == Profile::Rcsd)];
            Ok(profile.import_railway(source, spec, Budget::starting_now(TIME)).map(drop)?)
        }
        "plan" => sheet::read_plan(&source, &mut Vec::new()).map(drop),
        "table" => {
            let plan = sheet::read_plan(&named("junction.csv")?, &mut Vec::new())?;
            sheet::read_table(&source, &plan, &mut Vec::new()).map(drop)
        }
        "certificate" => Ok(Certificate::read(&source).map(drop)?),
        // Reading it has unpacked it.
        "archive" => Ok(()),
        "config" => Config::read(&workspace, "input".as_ref()).map(drop),
        other => panic!("there is no reader `{other}`"),
    }
}

fn fsp(source: &Arc<Source>, dialect: Dialect) -> Result<(), Diagnostics> {
    let limits =
        Limits { budget: Budget::starting_now(TIME), max_states: FSP_STATES, on_progress: &|_, _| {} };
    let mut complaints = Diagnostics::default();
    let compiled = Model::load(source, dialect, &[], limits.budget).and_then(|model| {
        let mut compiler = Compiler::new(&model, limits, &mut complaints);
        model.assertion_names().try_for_each(|name| compiler.assertion(&name.text).map(drop))?;
        compiler.network(model.default_process()?)
    });
    if let Err(Unfinished::Invalid(error)) = compiled {
        complaints.push(error);
    }
    Err(complaints)
}
