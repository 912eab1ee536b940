//! A picture in Graphviz's language.

use itertools::Itertools;

use super::picture::{Line, Mark, Panel, Picture, Shape};
use crate::text::escape::harmless;

pub fn render(picture: &Picture) -> String {
    let direction = if picture.runs_across() { "LR" } else { "TB" };
    let mut dot = format!(
        "digraph {{\n  graph [label={}, labelloc=t, rankdir={direction}, fontname=Helvetica];\n  \
         node [fontname=Helvetica, fontsize=11];\n  edge [fontname=Helvetica, fontsize=10];\n",
        quoted(std::slice::from_ref(&picture.title))
    );
    dot.extend(picture.panels.iter().enumerate().map(|(number, panel)| cluster(number, panel)));
    if picture.is_step() && picture.runs_across() {
        // Unseen edges put all of one side before the arrow, and all of the other after it.
        let side = |number: usize| {
            (0..picture.panels[number].nodes.len().max(1)).map(|index| format!("p{number}n{index}")).join(" ")
        };
        dot += "  step [label=\"→\", shape=plain, fontsize=24];\n";
        dot += &format!("  {{{}}} -> step -> {{{}}} [style=invis];\n", side(0), side(1));
    }
    dot + "}\n"
}

fn cluster(number: usize, panel: &Panel) -> String {
    let mut lines = vec![format!("graph [label={}, color=\"#c9d0d9\"];", quoted(&[panel.heading()]))];
    if panel.nodes.is_empty() {
        lines.push(format!("p{number}n0 [style=invis];"));
    }
    for (index, node) in panel.nodes.iter().enumerate() {
        let (outline, fill) = node.mark.colours();
        let (shape, style) = match node.shape {
            Shape::Rounded => ("box", "filled,rounded"),
            shape => (shape.name(), "filled"),
        };
        lines.push(format!(
            "p{number}n{index} [label={}, shape={shape}, style=\"{style}\", color=\"{outline}\", \
             fillcolor=\"{fill}\", penwidth={}];",
            quoted(&node.label),
            if node.mark == Mark::Fault { 3 } else { 1 }
        ));
    }
    for edge in &panel.edges {
        let style = match edge.line {
            Line::Rail => ", dir=none, penwidth=4",
            Line::Arrow => "",
            Line::Pending => ", style=dashed",
            Line::Tentacle => ", dir=none",
        };
        let (label, (colour, _)) = (quoted(&edge.label), edge.mark.colours());
        lines.push(format!(
            "p{number}n{} -> p{number}n{} [label={label}, color=\"{colour}\", fontcolor=\"{colour}\"{style}];",
            edge.from, edge.to
        ));
    }
    format!("  subgraph cluster_{number} {{\n    {}\n  }}\n", lines.join("\n    "))
}

/// Graphviz reads both backslash escapes and HTML entities in a label.
fn quoted(lines: &[String]) -> String {
    let escaped =
        |line: &String| harmless(line).replace('\\', "\\\\").replace('"', "\\\"").replace('&', "&amp;");
    format!("\"{}\"", lines.iter().map(escaped).join("\\n"))
}
