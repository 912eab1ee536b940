//! Makes single edits to the shipped projects. Each fails the gate, or is shown to change nothing that is checked.
//!
//! `GATE_EDITS=2000` makes that many, in the slow jobs too, and `GATE_SEED` chooses others. `--nocapture` lists the
//! edits that survive.

use std::ops::Range;

use itertools::Itertools;
use rand::prelude::*;
use rand_chacha::ChaCha8Rng;
use serde_json::Value;

use crate::support::Scratch;

const CONFIG: &str = "railverify.toml";
const EXTENSIONS: [&str; 5] = [".props", ".arch", ".lts", ".railml", ".toml"];

struct Project {
    folder: Scratch,
    /// The name and the command of each.
    jobs: Vec<(String, String)>,
    files: Vec<(String, String)>,
}

impl Project {
    fn new(folder: Scratch, is_wanted: impl Fn(&str) -> bool) -> Self {
        let config: toml::Table = folder.read(CONFIG).parse().unwrap();
        let text = |job: &toml::Value, key| job[key].as_str().unwrap().to_owned();
        let jobs = config["job"].as_array().unwrap().iter().map(|job| (text(job, "name"), text(job, "run")));
        let files =
            folder.files().filter(|(name, _)| EXTENSIONS.iter().any(|extension| name.ends_with(extension)));
        let files = files.map(|(name, bytes)| (name, String::from_utf8(bytes).unwrap())).collect();
        let mut project = Self { jobs: jobs.filter(|(name, _)| is_wanted(name)).collect(), files, folder };
        project.gate(&project.readers(CONFIG), &["--update"]).exits(0);
        let unread = project.files.iter().map(|(name, _)| project.readers(name).is_empty()).collect_vec();
        let mut unread = unread.into_iter();
        project.files.retain(|_| !unread.next().unwrap());
        project
    }

    /// The jobs that name the file, or a file that does. It goes by the last part of a path, so it may list more.
    fn readers(&self, file: &str) -> Vec<String> {
        let last = |path: &str| path.rsplit('/').next().unwrap().to_owned();
        let mut named = vec![last(file)];
        for _ in 0..3 {
            let uses = |text: &str| named.iter().any(|name| text.contains(&format!("{name}\"")));
            let users = self.files.iter().filter(|(name, text)| name != CONFIG && uses(text));
            named.extend(users.map(|(name, _)| last(name)).collect_vec());
        }
        let reads = |run: &str| file == CONFIG || run.split(' ').any(|word| named.contains(&last(word)));
        // The released project has two files of some names, and only one job reads those under `rules/`.
        let is_near = |run: &str| file == CONFIG || file.starts_with("rules/") == run.contains(" rules/");
        self.jobs.iter().filter(|(_, run)| reads(run) && is_near(run)).map(|(name, _)| name.clone()).collect()
    }

    fn gate(&self, jobs: &[String], flags: &[&str]) -> crate::support::Run {
        let words = ["gate", "--format", "json"].into_iter().chain(jobs.iter().map(String::as_str));
        self.folder.run(&words.chain(flags.iter().copied()).collect_vec())
    }

    /// Takes away the item at a line, and then each item that needs one that is gone. If the jobs end up with the
    /// results that they had, none of these was part of a check.
    fn can_do_without(&self, file: &str, line: usize, jobs: &[String], results: &Value) -> bool {
        let (mut place, mut can) = (Some((file.to_owned(), line)), false);
        while let Some((file, line)) = place.take() {
            let text = self.folder.read(&file);
            let mut lines = text.lines().collect_vec();
            let is_start = |line: &&str| line.starts_with(|c: char| c.is_alphabetic() || c == '|');
            let Some(start) = lines[..line].iter().rposition(is_start) else { break };
            let end = lines[line..].iter().position(is_start).map_or(lines.len(), |more| line + more);
            lines[start..end].fill("");
            self.folder.write(&file, lines.join("\n"));
            let report = self.gate(jobs, &[]).json();
            let error = report["jobs"].as_array().unwrap().iter().find_map(|job| job["error"].as_str());
            can = error.is_none() && report["results"] == *results;
            place = error.and_then(|error| {
                let (file, line) = error.split_once("─[")?.1.split(':').next_tuple()?;
                Some((file.into(), line.parse().ok()?))
            });
        }
        can
    }
}

/// The runs of characters that pass `test`, outside comments.
fn runs(text: &str, test: impl Fn(char) -> bool) -> Vec<Range<usize>> {
    let (mut found, mut offset) = (Vec::new(), 0);
    for line in text.split_inclusive('\n') {
        let code = line.split("//").next().unwrap().split("# ").next().unwrap().split("<!--").next().unwrap();
        let pieces = code.split(|c| c == '\n' || !test(c)).filter(|piece| !piece.trim().is_empty());
        let start = |piece: &str| offset + piece.as_ptr() as usize - line.as_ptr() as usize;
        found.extend(pieces.map(|piece| start(piece)..start(piece) + piece.len()));
        offset += line.len();
    }
    found
}

/// A part of the text, and what takes its place.
fn edit(text: &str, random: &mut ChaCha8Rng) -> Option<(Range<usize>, String)> {
    let words = runs(text, |c| c.is_alphanumeric() || c == '_');
    let (numbers, names): (Vec<_>, Vec<_>) =
        words.into_iter().partition(|word| text[word.clone()].parse::<u64>().is_ok());
    // What stands between two separators, with the first of them: a term, a fact, a component, a flag.
    let listed = |separator: &str| {
        let pieces = text.match_indices(separator).map(|(at, _)| {
            let mut depth = 0;
            let length = text[at + separator.len()..].find(|c| {
                depth += i32::from(c == '(') - i32::from(c == ')');
                depth < 0 || (depth == 0 && ",;|\n\"".contains(c))
            });
            at..at + separator.len() + length.unwrap_or(0)
        });
        let code = runs(text, |_| true);
        pieces.filter(|piece| code.iter().any(|line| line.contains(&piece.start))).collect_vec()
    };
    Some(match random.random_range(0..4) {
        0 => (runs(text, |_| true).choose(random)?.clone(), String::new()),
        1 => ([",", "||", " --", " and "].map(listed).concat().choose(random)?.clone(), String::new()),
        2 => {
            let number = numbers.choose(random)?.clone();
            (number.clone(), (text[number].parse::<u64>().ok()? + 1).to_string())
        }
        _ => {
            let (name, other) = (names.choose(random)?.clone(), &text[names.choose(random)?.clone()]);
            (text[name.clone()] != *other).then(|| (name, other.into()))?
        }
    })
}

/// A layout with fewer objects is another model, and no weaker check.
fn without_counts(mut report: Value) -> Value {
    let results = report["results"].as_array_mut().unwrap().iter_mut();
    results.for_each(|result| _ = result.as_object_mut().unwrap().remove("checked"));
    report
}

#[test]
fn a_single_edit_fails_the_gate_or_changes_nothing_that_is_checked() {
    let number = |name| std::env::var(name).ok().map(|text| text.parse::<u64>().unwrap());
    let (count, mut random) =
        (number("GATE_EDITS"), ChaCha8Rng::seed_from_u64(number("GATE_SEED").unwrap_or(0)));
    let starter = Scratch::with(&[]);
    starter.run(&["init"]).exits(0);
    let released = Scratch::copy_of("tests/released/c417416");
    let mut projects = vec![
        Project::new(starter, |_| true),
        Project::new(released, |job| count.is_some() || job != "rules"),
    ];
    projects.extend(count.map(|_| Project::new(Scratch::copy_of(""), |_| true)));

    let mut outcomes = Vec::new();
    while (outcomes.len() as u64) < count.unwrap_or(40) {
        let project = projects.choose(&mut random).unwrap();
        let (file, text) = project.files.choose(&mut random).unwrap();
        let Some((part, new)) = edit(text, &mut random) else { continue };
        let line = text[..part.start].matches('\n').count() + 1;
        let mut jobs = project.readers(file);
        if file == CONFIG {
            let name =
                text[..part.start].rsplit_once("name = \"").map(|(_, rest)| rest.split('"').next().unwrap());
            jobs.retain(|job| name == Some(job));
            if jobs.is_empty() {
                continue;
            }
        }
        project.folder.write(file, [&text[..part.start], &new, &text[part.end..]].concat());
        let run = project.gate(&jobs, &["--timeout", "10"]);
        project.folder.write(file, text);
        let told = format!("{file}:{line}: `{}` became `{new}`", text[part].trim());
        outcomes.push(match run.code {
            2 => "is refused as bad input",
            1 | 3 => "fails the gate",
            _ => {
                let (edited, original) = (run.exits(0).json(), project.gate(&jobs, &[]).exits(0).json());
                assert_eq!(without_counts(edited), without_counts(original.clone()), "{told}");
                let is_property = text.lines().nth(line - 1).is_some_and(|it| it.starts_with("pro"));
                let outcome = if file.ends_with(".props") || (file.ends_with(".lts") && is_property) {
                    assert!(project.can_do_without(file, line, &jobs, &original["results"]), "{told}");
                    project.files.iter().for_each(|(name, text)| project.folder.write(name, text));
                    "is in an item that no check needs"
                } else {
                    assert_ne!(file, CONFIG, "{told}");
                    "gives another model with the same results"
                };
                println!("{told}: it {outcome}");
                outcome
            }
        });
    }
    let counts = outcomes.into_iter().counts();
    println!("{counts:#?}");
    assert!(counts["fails the gate"] >= 5);
}
