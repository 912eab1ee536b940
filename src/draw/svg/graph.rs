//! The nodes and edges of a panel as SVG elements.

use std::hash::Hash;

use indexmap::IndexMap;
use itertools::Itertools;

use super::Sheet;
use super::label::Label;
use crate::draw::layered::{self, Block, Link, Point, Route};
use crate::draw::picture::{Edge, Line, Mark, Node, Panel, Shape};
use crate::graph::Classes;

/// Between the middle of a rail and its label.
const RAIL_CLEARANCE: f64 = 5.0;
const HEAD_LENGTH: f64 = 9.0;

/// Something that several panels have, as each shows it.
type Versions<'p, T> = Vec<Option<&'p T>>;

/// Finds the entry of something that the panel has not shown yet. A change of mark makes nothing new.
fn entry<'p, K: Hash + Eq + Clone, T>(
    all: &mut IndexMap<(K, usize), Versions<'p, T>>,
    key: K,
    (panel, panels): (usize, usize),
    shown: &'p T,
) -> usize {
    let is_free = |key: &(K, usize)| all.get(key).is_none_or(|versions| versions[panel].is_none());
    let key = (0..).map(|nth| (key.clone(), nth)).find(is_free).expect("there are only so many");
    let entry = all.entry(key);
    let at = entry.index();
    entry.or_insert_with(|| vec![None; panels])[panel] = Some(shown);
    at
}

fn name(label: &[String], mark: Mark) -> &str {
    label.first().map_or("", |line| line.strip_prefix(&mark.signed("")).unwrap_or(line))
}

/// For each panel, one sheet for each connected part. All panels are placed as one graph, so nothing moves between them.
pub fn parts(panels: &[Panel], runs_across: bool) -> Vec<Vec<Sheet>> {
    let (mut nodes, mut edges) = (IndexMap::new(), IndexMap::new());
    for (at, panel) in panels.iter().enumerate() {
        let place = (at, panels.len());
        let numbers =
            panel.nodes.iter().map(|it| entry(&mut nodes, name(&it.label, it.mark), place, it)).collect_vec();
        for edge in &panel.edges {
            entry(
                &mut edges,
                ([numbers[edge.from], numbers[edge.to]], name(&edge.label, edge.mark)),
                place,
                edge,
            );
        }
    }
    let mut sets = Classes::new(nodes.len());
    edges.keys().for_each(|&(([from, to], _), _)| sets.join(from as u32, to as u32));
    let mut parts = IndexMap::<u32, (Vec<_>, Vec<_>)>::new();
    let mut places = Vec::new();
    for (index, node) in nodes.into_values().enumerate() {
        let (nodes, _) = parts.entry(sets.find(index as u32)).or_default();
        places.push(nodes.len());
        nodes.push(node);
    }
    for (((ends, _), _), edge) in edges {
        parts[&sets.find(ends[0] as u32)].1.push((ends.map(|end| places[end]), edge));
    }
    let mut sheets = panels.iter().map(|_| Vec::new()).collect_vec();
    for (nodes, edges) in parts.values() {
        sheets.iter_mut().zip(part(nodes, edges, runs_across)).for_each(|(sheets, sheet)| sheets.push(sheet));
    }
    sheets
}

fn largest(sizes: impl Iterator<Item = Point>) -> Point {
    sizes.fold([0.0; 2], |[width, height], size| [size[0].max(width), size[1].max(height)])
}

fn label_size(edge: &Edge) -> Point {
    let [width, height] = Label::remark(&edge.label).size();
    match is_label_above(edge) {
        true => [width + 28.0, 2.0 * (height + RAIL_CLEARANCE)],
        false if edge.line == Line::Rail => [width + 28.0, height + 18.0],
        false => [width + 8.0, height + 4.0],
    }
}

fn part(nodes: &[Versions<Node>], edges: &[([usize; 2], Versions<Edge>)], runs_across: bool) -> Vec<Sheet> {
    // Between `[x, y]` and `[along, across]`, either way.
    let turned = |[first, second]: Point| if runs_across { [first, second] } else { [second, first] };
    let block = |node: &Versions<Node>| {
        let versions = node.iter().flatten();
        let taper = versions.clone().map(|it| taper(it.shape)).fold(0.0, f64::max);
        Block { size: turned(largest(versions.map(|it| size(it)))), taper }
    };
    let blocks = nodes.iter().map(block).collect_vec();
    let link = |&([from, to], ref edge): &([usize; 2], Versions<Edge>)| {
        let (label_size, lines) =
            (turned(largest(edge.iter().flatten().map(|it| label_size(it)))), edge.iter().flatten());
        let (is_rail, has_head) =
            (lines.clone().any(|it| it.line == Line::Rail), { lines }.any(|it| it.line.has_head()));
        Link { from, to, label_size, is_rail, has_head }
    };
    let links = edges.iter().map(link).collect_vec();
    let placed = layered::place(&blocks, &links, runs_across && links.iter().any(|link| link.is_rail));
    let routes = placed.routes.iter().map(|route| Route {
        curves: route.curves.iter().map(|curve| curve.map(turned)).collect(),
        label: turned(route.label),
    });
    let (routes, [width, height]) = (routes.collect_vec(), turned(placed.size));
    let sheet = |panel: usize| {
        let routes = edges
            .iter()
            .zip(&routes)
            .filter_map(|((_, edge), route)| Some((edge[panel]?, route)))
            .collect_vec();
        let lines = routes.iter().sorted_by_key(|(edge, _)| edge.mark).map(|(edge, route)| line(edge, route));
        let shapes = nodes.iter().zip(&blocks).zip(&placed.centres);
        let shapes = shapes.filter_map(|((node, block), &centre)| {
            Some(shape(node[panel]?, turned(block.size), turned(centre)))
        });
        let labels = routes.iter().map(|(edge, route)| edge_label(edge, route.label));
        Sheet { width, height, elements: lines.chain(shapes).chain(labels).collect() }
    };
    (0..nodes[0].len()).map(sheet).collect()
}

/// Otherwise it is on its line, or inside its loop.
fn is_label_above(edge: &Edge) -> bool {
    edge.line == Line::Rail && edge.from != edge.to
}

fn line(edge: &Edge, route: &Route) -> String {
    let point = |[x, y]: Point| format!("{x:.1} {y:.1}");
    let curves =
        route.curves.iter().map(|curve| format!("C{}", curve[1..].iter().copied().map(point).join(" ")));
    let path = format!("M{}{}", point(route.curves[0][0]), curves.format(""));
    let stroke = |colour: &str, width: f64, dashes: &str| {
        format!(
            "<path d=\"{path}\" fill=\"none\" stroke=\"{colour}\" stroke-width=\"{width}\" \
             stroke-dasharray=\"{dashes}\"/>\n"
        )
    };
    let (colour, _) = edge.mark.colours();
    let mut elements = match edge.line {
        Line::Rail => stroke(colour, 5.0, "none") + &stroke("#fff", 2.0, "7 7"),
        Line::Pending => stroke(colour, 2.0, "6 4"),
        Line::Arrow | Line::Tentacle => {
            stroke(colour, if edge.mark > Mark::Start { 2.0 } else { 1.2 }, "none")
        }
    };
    if edge.line.has_head() {
        let [x, y] = route.curves[route.curves.len() - 1][3];
        // The last stretch is straight, but may have no length.
        let behind =
            route.curves.iter().flatten().rfind(|[from_x, from_y]| (x - from_x).hypot(y - from_y) > 1.0);
        let [from_x, from_y] = behind.copied().unwrap_or([x - 1.0, y]);
        let (dx, dy) = (x - from_x, y - from_y);
        let [dx, dy] = if dx.abs() > dy.abs() { [dx.signum(), 0.0] } else { [0.0, dy.signum()] };
        let barb = |side: f64| point([x - HEAD_LENGTH * dx + side * dy, y - HEAD_LENGTH * dy + side * dx]);
        elements +=
            &format!("<path d=\"M{}L{}L{}z\" fill=\"{colour}\"/>\n", point([x, y]), barb(4.0), barb(-4.0));
    }
    elements
}

fn edge_label(edge: &Edge, [x, y]: Point) -> String {
    let label = Label::remark(&edge.label);
    let [width, height] = label.size();
    if is_label_above(edge) || edge.label.is_empty() {
        return label.centred_at([x, y - height / 2.0 - RAIL_CLEARANCE], edge.mark);
    }
    let (left, top) = (x - width / 2.0, y - height / 2.0);
    format!(
        "<rect x=\"{left:.1}\" y=\"{top:.1}\" width=\"{width:.1}\" height=\"{height:.1}\" fill=\"#fff\"/>\n"
    ) + &label.centred_at([x, y], edge.mark)
}

fn size(node: &Node) -> Point {
    let [width, height] = Label::named(&node.label).size();
    match node.shape {
        Shape::Box => [width + 14.0, height + 10.0],
        Shape::Rounded | Shape::Octagon => [width + 22.0, height + 12.0],
        Shape::Hexagon | Shape::Trapezium | Shape::Parallelogram => [width + 30.0, height + 10.0],
        Shape::Ellipse => [(width * 1.25 + 12.0).max(32.0), height * 1.25 + 12.0],
        Shape::Diamond => [width * 1.5 + 20.0, height * 1.7 + 10.0],
    }
}

fn taper(shape: Shape) -> f64 {
    match shape {
        Shape::Diamond => 1.0,
        Shape::Ellipse => 0.25,
        _ => 0.0,
    }
}

fn shape(node: &Node, size: Point, [x, y]: Point) -> String {
    let [w, h] = size.map(|side| side / 2.0);
    let polygon = |corners: &[Point]| {
        let corners = corners.iter().map(|[dx, dy]| format!("{:.1},{:.1}", x + dx, y + dy));
        format!("polygon points=\"{}\"", corners.format(" "))
    };
    let rectangle = |radius: f64| {
        let (left, top, width, height) = (x - w, y - h, 2.0 * w, 2.0 * h);
        format!(
            "rect x=\"{left:.1}\" y=\"{top:.1}\" width=\"{width:.1}\" height=\"{height:.1}\" rx=\"{radius:.1}\""
        )
    };
    // Where a cut corner starts.
    let (v, g) = (w - 11.0, h - 9.0);
    let outline = match node.shape {
        Shape::Box => rectangle(0.0),
        Shape::Rounded => rectangle(h.min(16.0)),
        Shape::Ellipse => format!("ellipse cx=\"{x:.1}\" cy=\"{y:.1}\" rx=\"{w:.1}\" ry=\"{h:.1}\""),
        Shape::Diamond => polygon(&[[-w, 0.0], [0.0, -h], [w, 0.0], [0.0, h]]),
        Shape::Hexagon => polygon(&[[-w, 0.0], [-v, -h], [v, -h], [w, 0.0], [v, h], [-v, h]]),
        Shape::Octagon => polygon(&[[-w, -g], [-v, -h], [v, -h], [w, -g], [w, g], [v, h], [-v, h], [-w, g]]),
        Shape::Trapezium => polygon(&[[-v, -h], [v, -h], [w, h], [-w, h]]),
        Shape::Parallelogram => polygon(&[[-v, -h], [w, -h], [v, h], [-w, h]]),
    };
    let (colour, fill) = node.mark.colours();
    let stroke = match node.mark {
        Mark::Fault => "stroke-width=\"3\"",
        Mark::Nonterminal => "stroke-width=\"1.5\" stroke-dasharray=\"5 3\"",
        _ => "stroke-width=\"1.5\"",
    };
    format!("<{outline} fill=\"{fill}\" stroke=\"{colour}\" {stroke}/>\n")
        + &Label::named(&node.label).centred_at([x, y], node.mark)
}
