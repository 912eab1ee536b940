//! Runs the examples of the manual.
//!
//! A block whose first line is a comment with a file name is that file. In a `console` block, `$` starts a
//! command, which exits 0 unless it says otherwise, and the lines after it occur in its output in that order.

use crate::support::{Run, Scratch, railverify, read, repository};

/// Returns how many commands there were.
fn follow(page: &str, write: impl Fn(&str, &str), run: impl Fn(&[&str]) -> Run) -> usize {
    let text = read(page);
    let mut commands = 0;
    for (language, block) in text.split("```").skip(1).step_by(2).map(|block| block.split_once('\n').unwrap())
    {
        if language != "console" {
            let name = block.lines().next().and_then(|line| {
                line.strip_prefix("// ")
                    .or(line.strip_prefix("# "))
                    .or(line.strip_prefix("<!-- ").and_then(|it| it.strip_suffix(" -->")))
            });
            name.filter(|name| !name.contains(' ')).inspect(|name| write(name, block));
            continue;
        }
        for session in block.split("$ railverify ").skip(1) {
            let (line, expected) = session.split_once('\n').unwrap();
            let (line, code) = line.split_once("# exits ").unwrap_or((line, "0"));
            let words = line.split('\'').enumerate().flat_map(|(at, part)| match at % 2 {
                0 => part.split_whitespace().collect(),
                _ => vec![part],
            });
            let stdout = run(&words.collect::<Vec<_>>()).exits(code.parse().unwrap()).stdout;
            let mut lines = stdout.lines();
            for wanted in expected.lines() {
                assert!(lines.any(|line| line == wanted), "{page}: `{line}` lacks `{wanted}`:\n{stdout}");
            }
            commands += 1;
        }
    }
    commands
}

#[test]
fn the_tutorial_works_in_an_empty_folder() {
    let scratch = Scratch::with(&[]);
    assert_eq!(
        follow("docs/tutorial.md", |name, text| scratch.write(name, text), |words| scratch.run(words)),
        9
    );
}

#[test]
fn the_page_on_systems_shows_real_output() {
    let scratch = Scratch::with(&[]);
    assert_eq!(
        follow("docs/systems.md", |name, text| scratch.write(name, text), |words| scratch.run(words)),
        1
    );
}

#[test]
fn the_layout_tutorial_works_in_an_empty_folder() {
    let scratch = Scratch::with(&[]);
    assert_eq!(
        follow("docs/layout-tutorial.md", |name, text| scratch.write(name, text), |words| scratch.run(words)),
        6
    );
}

#[test]
fn the_readme_shows_real_output() {
    assert!(follow("README.md", |name, _| panic!("the README writes {name}"), railverify) > 0);
    let picture = railverify(&[
        "draw",
        "g1.props",
        "--claim",
        "G1 satisfies junction_beside_platform",
        "--format",
        "svg",
    ]);
    assert_eq!(picture.exits(0).stdout, read("docs/counterexample.svg"));
}

#[test]
fn links_between_pages_lead_to_files() {
    let folders = [
        "docs",
        "examples",
        "case-studies/handover",
        "case-studies/railway-control",
        "case-studies/single-track",
        "case-studies/tram",
        ".",
    ];
    let files = folders
        .iter()
        .flat_map(|folder| repository().join(folder).read_dir().unwrap())
        .map(|entry| entry.unwrap().path());
    for page in files.filter(|path| path.extension().is_some_and(|extension| extension == "md")) {
        let text = std::fs::read_to_string(&page).unwrap();
        let targets = text.split("](").skip(1).filter_map(|rest| rest.split([')', '#']).next());
        for target in targets.filter(|target| !target.contains("://")) {
            assert!(page.with_file_name("").join(target).exists(), "{} links to {target}", page.display());
        }
    }
}
