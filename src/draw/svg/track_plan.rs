//! A track plan as SVG elements.

use itertools::Itertools;

use super::Sheet;
use super::label::Label;
use crate::draw::layered::Point;
use crate::draw::picture::Mark;
use crate::draw::track_plan::TrackPlan;
use crate::draw::track_plan::labels::Area;
use crate::draw::track_plan::symbols::{Kind, OFFSET, PLATFORM_LENGTH, SIGNAL_LENGTH, Symbol};
use crate::railway::SignalType;

/// For the ring around a symbol at the edge.
const MARGIN: f64 = 12.0;
const STOP: &str = "#d8342c";

fn stroke(points: &[Point], colour: &str, width: f64) -> String {
    let points = points.iter().dedup().map(|[x, y]| format!("{x:.1},{y:.1}")).join(" ");
    format!(
        "<polyline points=\"{points}\" fill=\"none\" stroke=\"{colour}\" stroke-width=\"{width}\" stroke-linejoin=\"round\"/>\n"
    )
}

/// On a page, the anchors get ids that start with `id`.
pub fn sheet(plan: &TrackPlan, id: Option<&str>) -> Sheet {
    let ink = Mark::Plain.colours().0;
    let rings = plan.symbols.iter().filter(|(_, mark)| mark.is_ringed()).map(|(symbol, mark)| {
        let ([x, y], (outline, fill)) = (symbol.centre(), mark.colours());
        format!("<circle cx=\"{x:.1}\" cy=\"{y:.1}\" r=\"16\" fill=\"{fill}\" stroke=\"{outline}\" stroke-width=\"1.5\"/>\n")
    });
    let mut elements: String = rings.collect();
    elements.extend(plan.rails.iter().map(|rail| stroke(rail, ink, 2.5)));
    // Where one track passes over another, a white edge sets it off. It stops short of the nodes.
    for rail in &plan.rails {
        for (from, to) in rail.iter().tuple_windows().filter(|(from, to)| (from[1] - to[1]).abs() > 40.0) {
            let inner = [(from, to), (to, from)]
                .map(|(a, b)| [0, 1].map(|it| a[it] + 14.0 * (b[it] - a[it]).signum()));
            elements += &(stroke(&inner, "#fff", 9.0) + &stroke(&[*from, *to], ink, 2.5));
        }
    }
    elements.extend(plan.gaps.iter().map(|gap| stroke(gap, "#fff", 4.0)));
    for (band, mark) in &plan.bands {
        elements += &stroke(band, mark.colours().0, if *mark == Mark::Route { 5.5 } else { 8.0 });
    }
    elements.extend(plan.symbols.iter().map(|(each, mark)| symbol(each, *mark)));
    for (caption, mark) in &plan.captions {
        let label = Label::small(&caption.text, caption.is_bold);
        if let Some(from) = caption.leader {
            let Area(low, high) = Area::around(caption.at, label.size());
            elements += &stroke(&[from, [0, 1].map(|it| from[it].clamp(low[it], high[it]))], "#8a94a1", 0.7);
        }
        elements += &label.centred_at(caption.at, *mark);
    }
    for (id, (number, [x, y])) in id.into_iter().cartesian_product(&plan.anchors) {
        elements +=
            &format!("<circle id=\"{id}f{number}\" cx=\"{x:.1}\" cy=\"{y:.1}\" r=\"26\" fill=\"none\"/>\n");
    }
    let Area([left, top], [right, bottom]) = plan.extent;
    let (x, y) = (MARGIN - left, MARGIN - top);
    let elements = format!("<g transform=\"translate({x:.1} {y:.1})\">\n{elements}</g>\n");
    Sheet { width: right + x + MARGIN, height: bottom + y + MARGIN, elements }
}

/// Its shape is for a train that goes east.
fn symbol(symbol: &Symbol, mark: Mark) -> String {
    let (ink, head) = (mark.colours().0, SIGNAL_LENGTH - 10.0);
    let lamp = format!("M{head} {OFFSET}a5 5 0 0 1 10 0a5 5 0 0 1 -10 0");
    let mast = format!("M0 {}v10m0 -5h{head}", OFFSET - 5.0);
    let aspect = if mark == Mark::Route { ink } else { STOP };
    let (path, fill) = match symbol.kind {
        Kind::Name => return String::new(),
        Kind::Signal(SignalType::Main | SignalType::Block) => (mast + &lamp, aspect),
        Kind::Signal(SignalType::Combined) => (format!("{mast}{lamp}M4 {}l6 4l-6 4z", OFFSET - 4.0), aspect),
        Kind::Signal(SignalType::Distant | SignalType::Repeater) => {
            (format!("{mast}m0 -5l10 5l-10 5z"), "#f5c431")
        }
        Kind::Signal(SignalType::Shunting) => {
            (format!("{mast}m0 0l5 -5l5 5l-5 5z"), if mark == Mark::Route { ink } else { "#fff" })
        }
        Kind::Signal(SignalType::Board) => (format!("{mast}m0 -4h8v8h-8z"), "#fff"),
        Kind::Detector => ("M0 -5.5v11".into(), "none"),
        Kind::BufferStop => ("M5 -6h-5v12h5".into(), "none"),
        Kind::Border => ("M-2 -6v12M2 -6v12".into(), "none"),
        Kind::Platform => (
            format!("M{} {}h{PLATFORM_LENGTH}v7h-{PLATFORM_LENGTH}z", -PLATFORM_LENGTH / 2.0, -OFFSET - 3.5),
            "#d5dae1",
        ),
        Kind::Derailer => ("M-5 0l10 -6v6z".into(), ink),
        Kind::Marker => ("M-4 0l4 -4l4 4l-4 4z".into(), "#fff"),
        Kind::Point => ("M-3 0a3 3 0 0 1 6 0a3 3 0 0 1 -6 0".into(), ink),
        Kind::Slip => ("M-5.5 0a5.5 5.5 0 0 1 11 0a5.5 5.5 0 0 1 -11 0".into(), "#fff"),
        Kind::Cut => ("M3 -4l4 4l-4 4M8 -4l4 4l-4 4".into(), "none"),
    };
    let ([x, y], [dx, dy]) = (symbol.at, symbol.facing.map(|it| it + 0.0));
    format!(
        "<path d=\"{path}\" transform=\"matrix({dx:.2} {dy:.2} {:.2} {dx:.2} {x:.1} {y:.1})\" fill=\"{fill}\" stroke=\"{ink}\" stroke-width=\"1.4\"/>\n",
        0.0 - dy
    )
}
