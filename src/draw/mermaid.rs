//! A picture as a Mermaid flowchart, which GitHub and GitLab draw in comments.

use itertools::Itertools;

use super::picture::{Line, Mark, Picture, Sequence, Shape};
use crate::text::escape::harmless;

/// Mermaid draws nothing of a diagram with more. A step has one between its panels.
const MAX_EDGES: usize = 500;

pub fn render(picture: &Picture) -> String {
    // A whole station for each event would be too much for a comment.
    if let [_, .., last] = &picture.panels[..]
        && last.plan.is_some()
        && picture.sequence == Some(Sequence::Run)
    {
        return render(&Picture::of(&picture.title, last.clone()));
    }
    let direction = if picture.runs_across() { "LR" } else { "TB" };
    let mut lines = vec![format!("flowchart {}", if picture.is_step() { "LR" } else { direction })];
    let between = if picture.sequence == Some(Sequence::Run) { picture.panels.len() } else { 1 };
    let is_small = picture.panels.iter().map(|panel| panel.edges.len()).sum::<usize>() + between <= MAX_EDGES;
    let share = if is_small { MAX_EDGES } else { MAX_EDGES.saturating_sub(between) / picture.panels.len() };
    let (mut styles, mut links) = (Vec::new(), 0..);
    for (number, panel) in picture.panels.iter().enumerate() {
        // What is at fault or changes is kept before the rest.
        let ranked = (0..panel.edges.len()).sorted_by_key(|&index| panel.edges[index].mark == Mark::Plain);
        let edges = ranked.take(share).sorted().map(|index| &panel.edges[index]);
        let heading = match panel.edges.len().saturating_sub(share) {
            0 => panel.heading(),
            more => format!("{} ({more} more edges not shown)", panel.heading()).trim().into(),
        };
        if !heading.is_empty() {
            lines.push(format!("subgraph p{number}[{}]", quoted(std::slice::from_ref(&heading))));
            lines.push(format!("  direction {direction}"));
            styles.push(format!("style p{number} fill:none,stroke:#c9d0d9"));
        }
        for (index, node) in panel.nodes.iter().enumerate() {
            let ((open, close), (outline, fill)) = (brackets(node.shape), node.mark.colours());
            lines.push(format!("  p{number}n{index}{open}{}{close}", quoted(&node.label)));
            if node.mark != Mark::Plain {
                let width = if node.mark == Mark::Fault { 3 } else { 2 };
                styles.push(format!(
                    "style p{number}n{index} fill:{fill},stroke:{outline},stroke-width:{width}px,color:#000"
                ));
            }
        }
        for (edge, link) in edges.zip(&mut links) {
            let line = match edge.line {
                Line::Rail => "===",
                Line::Arrow => "-->",
                Line::Pending => "-.->",
                Line::Tentacle => "---",
            };
            let label =
                if edge.label.is_empty() { String::new() } else { format!("|{}|", quoted(&edge.label)) };
            lines.push(format!("  p{number}n{} {line}{label} p{number}n{}", edge.from, edge.to));
            if edge.mark != Mark::Plain {
                styles.push(format!("linkStyle {link} stroke:{}", edge.mark.colours().0));
            }
        }
        lines.extend((!heading.is_empty()).then(|| "end".into()));
    }
    if picture.sequence.is_some() {
        lines.extend((1..picture.panels.len()).map(|next| format!("p{} --> p{next}", next - 1)));
    }
    lines.into_iter().chain(styles).join("\n  ") + "\n"
}

fn brackets(shape: Shape) -> (&'static str, &'static str) {
    match shape {
        Shape::Box => ("[", "]"),
        Shape::Rounded => ("([", "])"),
        Shape::Ellipse => ("((", "))"),
        Shape::Diamond => ("{", "}"),
        Shape::Hexagon => ("{{", "}}"),
        Shape::Trapezium => ("[/", "\\]"),
        Shape::Parallelogram => ("[/", "/]"),
        // Mermaid has none.
        Shape::Octagon => ("[[", "]]"),
    }
}

/// A label is read as Mermaid, then as Markdown, then as HTML. Only letters and numeric entities survive all three.
fn quoted(lines: &[String]) -> String {
    let escaped = |c: char| match c {
        _ if c.is_ascii_alphanumeric() || matches!(c, ' ' | ',' | '×' | '−' | '…') => c.to_string(),
        _ => format!("#{};", u32::from(c)),
    };
    let line = |line: &String| harmless(line).chars().map(escaped).collect::<String>();
    let text = lines.iter().map(line).join("<br>");
    format!("\"{}\"", if text.is_empty() { " " } else { &text })
}
