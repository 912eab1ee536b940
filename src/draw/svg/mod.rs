//! A picture as SVG. It has no styles or scripts, so that a page can hold several.

mod graph;
pub(super) mod label;
mod track_plan;

use itertools::Itertools;

use super::picture::{Mark, Panel, Picture, Sequence};
use crate::text::escape::xml;
use label::Label;

/// At which panels, and the parts of a graph, go on in a new row.
const ROW_WIDTH: f64 = 1000.0;
const MARGIN: f64 = 14.0;
const FRAME: &str = "#c9d0d9";

/// SVG elements that reach from the origin to `width` and `height`.
#[derive(Default)]
struct Sheet {
    width: f64,
    height: f64,
    elements: String,
}

impl Sheet {
    fn put(&mut self, x: f64, y: f64, other: Self) {
        self.width = self.width.max(x + other.width);
        self.height = self.height.max(y + other.height);
        self.elements += &format!("<g transform=\"translate({x:.1} {y:.1})\">\n{}</g>\n", other.elements);
    }

    fn put_below(&mut self, other: Self) {
        if other.height > 0.0 {
            self.put(0.0, if self.height > 0.0 { self.height + MARGIN } else { 0.0 }, other);
        }
    }

    fn in_rows(sheets: impl IntoIterator<Item = Self>, gap: f64) -> Self {
        let (mut all, mut x, mut y) = (Self::default(), 0.0, 0.0);
        for sheet in sheets {
            if x > 0.0 && x + sheet.width > ROW_WIDTH {
                (x, y) = (0.0, all.height + gap);
            }
            let left = x;
            x += sheet.width + gap;
            all.put(left, y, sheet);
        }
        all
    }

    fn heading(text: &str) -> Self {
        if text.is_empty() {
            return Self::default();
        }
        let label = Label::heading(text);
        let [width, height] = label.size();
        Self { width, height, elements: label.starting_at([0.0, height / 2.0], Mark::Plain) }
    }

    fn framed(self, least_height: f64) -> Self {
        let (width, height) = (self.width + 2.0 * MARGIN, self.height.max(least_height) + 2.0 * MARGIN);
        let elements = format!(
            "<rect width=\"{width:.1}\" height=\"{height:.1}\" rx=\"6\" fill=\"none\" stroke=\"{FRAME}\"/>\n"
        );
        let mut framed = Self { width, height, elements };
        framed.put(MARGIN, MARGIN, self);
        framed
    }
}

/// A file of its own.
pub fn render(picture: &Picture) -> String {
    let mut content = Sheet::heading(&picture.title);
    content.put_below(arranged(picture, None));
    document(picture, content).1
}

/// For a page that already shows the title. Each with its width: one for each panel of a run, and otherwise one.
/// The place of finding 2 gets the id `IDf2`.
pub fn embedded(picture: &Picture, id: &str) -> Vec<(f64, String)> {
    let sheets = if picture.sequence == Some(Sequence::Run) {
        panels(picture, None)
    } else {
        vec![arranged(picture, Some(id))]
    };
    sheets.into_iter().map(|sheet| document(picture, sheet)).collect()
}

fn document(picture: &Picture, mut content: Sheet) -> (f64, String) {
    content.put_below(Sheet::in_rows(picture.marks().into_iter().map(key), MARGIN));
    let mut page = Sheet::default();
    page.put(MARGIN, MARGIN, content);
    let (width, height) = ((page.width + MARGIN).ceil(), (page.height + MARGIN).ceil());
    let svg = format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{width}\" height=\"{height}\" \
         viewBox=\"0 0 {width} {height}\" role=\"img\" font-family=\"Helvetica, Arial, sans-serif\">\n\
         <title>{}</title>\n<rect width=\"100%\" height=\"100%\" fill=\"#fff\"/>\n{}</svg>\n",
        xml(&picture.title),
        page.elements
    );
    (width, svg)
}

/// Without their headings.
fn panels(picture: &Picture, id: Option<&str>) -> Vec<Sheet> {
    let runs_across = picture.runs_across();
    if let Some(plans) = picture.panels.iter().map(|panel| panel.plan.as_deref()).collect::<Option<Vec<_>>>()
    {
        return plans.into_iter().map(|plan| track_plan::sheet(plan, id)).collect();
    }
    let groups = picture.panels.chunks(if picture.sequence.is_some() { picture.panels.len() } else { 1 });
    let sheet = |parts: Vec<Sheet>| {
        // Side by side, two panels have half a row each.
        if !(picture.is_step() && runs_across) {
            return Sheet::in_rows(parts, 2.0 * MARGIN);
        }
        let mut sheet = Sheet::default();
        parts.into_iter().for_each(|part| sheet.put_below(part));
        sheet
    };
    groups.flat_map(|panels| graph::parts(panels, runs_across)).map(sheet).collect()
}

fn arranged(picture: &Picture, id: Option<&str>) -> Sheet {
    let headed = |(panel, content): (&Panel, Sheet)| {
        let mut sheet = Sheet::heading(&panel.heading());
        sheet.put_below(content);
        sheet
    };
    let mut sheets = picture.panels.iter().zip(panels(picture, id)).map(headed).collect_vec();
    if sheets.len() == 1 {
        return sheets.remove(0);
    }
    if !picture.is_step() || picture.panels[0].plan.is_some() {
        return Sheet::in_rows(sheets.into_iter().map(|sheet| sheet.framed(0.0)), MARGIN);
    }
    let height = sheets.iter().map(|sheet| sheet.height).fold(0.0, f64::max);
    let mut step = Sheet::default();
    for sheet in sheets {
        if step.width > 0.0 {
            let elements = "<path d=\"M6 7h12v-7l12 11l-12 11v-7h-12z\" fill=\"#7b8694\"/>\n".into();
            step.put(step.width, step.height / 2.0 - 11.0, Sheet { width: 36.0, height: 22.0, elements });
        }
        step.put(step.width, 0.0, sheet.framed(height));
    }
    step
}

/// One entry of the legend.
fn key(mark: Mark) -> Sheet {
    let ((outline, fill), label) = (mark.colours(), Label::remark(&[mark.signed(mark.meaning())]));
    let swatch = format!("<rect y=\"1\" width=\"18\" height=\"12\" fill=\"{fill}\" stroke=\"{outline}\"/>\n");
    Sheet {
        width: 24.0 + label.size()[0],
        height: 14.0,
        elements: swatch + &label.starting_at([24.0, 7.0], mark),
    }
}
