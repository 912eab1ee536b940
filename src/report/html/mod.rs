//! `--report`: one page that needs no other file, no script and no network.

mod evidence;

use itertools::Itertools;

use super::digest::{Case, Digest, Standing, Suite, tally};
use crate::text::escape::xml;
use evidence::{figure, preformatted};

const STYLE: &str = include_str!("page.css");

const GLOSSARY: [(&str, &str); 5] = [
    (
        "proved",
        "True without exception. For a class of architectures, that is at every size, not only for those tried.",
    ),
    ("refuted", "False. The counterexample is a case in which it fails."),
    ("vacuous", "There is nothing that it could apply to."),
    ("unknown", "Not decided, for the reason given. It never counts as a pass."),
    ("snapshot", "The results as they were last reviewed. Any difference from it needs a new review."),
];

pub fn render(digest: &Digest) -> String {
    let headline = xml(&digest.headline());
    let terms = GLOSSARY.iter().map(|(term, meaning)| format!("<dt>{term}</dt><dd>{meaning}</dd>\n"));
    format!(
        "<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n\
         <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
         <meta http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; style-src 'unsafe-inline'\">\n\
         <title>railverify: {headline}</title>\n<style>\n{STYLE}</style>\n</head>\n<body>\n\
         <header class=\"{}\"><p>railverify report</p><h1>{headline}</h1></header>\n<main>\n{}{}\
         <section><h2>How to read this</h2>\n<dl>\n{}</dl></section>\n</main>\n</body>\n</html>\n",
        class(digest.standing()),
        contents(digest),
        digest.suites.iter().enumerate().map(|(number, each)| suite(number, each)).format(""),
        terms.format("")
    )
}

fn class(standing: Standing) -> &'static str {
    match standing {
        Standing::Passed => "passed",
        Standing::Warned => "warned",
        Standing::Undecided => "undecided",
        Standing::Failed => "failed",
    }
}

fn badge(standing: Standing, word: &str) -> String {
    let sign = match standing {
        Standing::Passed => '✓',
        Standing::Warned => '!',
        Standing::Undecided => '?',
        Standing::Failed => '✗',
    };
    format!("<span class=\"badge {}\">{sign} {}</span>", class(standing), xml(word))
}

/// Links to what needs attention, and to each suite if there are several.
fn contents(digest: &Digest) -> String {
    let (mut urgent, mut suites) = (String::new(), String::new());
    for (number, suite) in digest.suites.iter().enumerate() {
        let (name, worst) =
            (xml(&suite.name), suite.cases.iter().map(|case| case.standing).max().unwrap_or_default());
        let (badge_of_all, tally) = (badge(worst, class(worst)), tally(suite.cases.iter()));
        suites +=
            &format!("<li>{badge_of_all} <a href=\"#s{number}\">{name}</a> <small>{tally}</small></li>\n");
        for (index, case) in
            suite.cases.iter().enumerate().filter(|(_, case)| case.standing != Standing::Passed)
        {
            let (badge, claim) = (badge(case.standing, &case.word), xml(&case.name));
            urgent += &format!(
                "<li>{badge} <a href=\"#s{number}c{index}\">{claim}</a> <small>{name}</small></li>\n"
            );
        }
    }
    let lists = [
        ("Needs attention", urgent.as_str()),
        ("Contents", if digest.suites.len() > 1 { &suites } else { "" }),
    ];
    let lists = lists.into_iter().filter(|(_, items)| !items.is_empty());
    lists.map(|(title, items)| format!("<nav><h2>{title}</h2>\n<ul>\n{items}</ul></nav>\n")).collect()
}

fn suite(number: usize, suite: &Suite) -> String {
    let mut html = format!("<section id=\"s{number}\"><h2>{}</h2>\n", xml(&suite.name));
    if !suite.command.is_empty() {
        html += &format!("<p><code>{}</code></p>\n", xml(&suite.command));
    }
    html += &preformatted(&suite.preface);
    html.extend(suite.picture.iter().map(|picture| figure(picture, &format!("s{number}"))));
    // What needs attention comes first.
    let cases = suite.cases.iter().enumerate().sorted_by_key(|(_, case)| case.urgency());
    html.extend(cases.map(|(index, each)| case(&format!("s{number}c{index}"), each)));
    html + "</section>\n"
}

fn case(id: &str, case: &Case) -> String {
    let is_open =
        case.standing != Standing::Passed || case.is_changed || case.decision.counterexample.is_some();
    let changed =
        if case.is_changed { " <span class=\"badge warned\">new since the snapshot</span>" } else { "" };
    format!(
        "<details id=\"{id}\" class=\"case {}\"{}><summary>{} <b>{}</b> <small>{}</small>{changed}</summary>\n\
         <div>\n{}</div></details>\n",
        class(case.standing),
        if is_open { " open" } else { "" },
        badge(case.standing, &case.word),
        xml(&case.name),
        xml(&case.meaning),
        evidence::render(case, id)
    )
}
