//! Lines of text, and how much room they need in a font that can only be guessed at.

use unicode_width::UnicodeWidthChar;

use crate::draw::picture::Mark;
use crate::text::escape::{harmless, xml};

/// A longer line is shortened in the middle, and shows whole under the pointer.
const MAX_CHARS: usize = 32;
const LINE_SPACING: f64 = 1.2;

pub struct Label(Vec<Row>);

struct Row {
    shown: String,
    whole: String,
    font_size: f64,
    is_bold: bool,
}

impl Row {
    fn new(text: &str, font_size: f64, is_bold: bool) -> Self {
        let whole = harmless(text);
        let chars: Vec<char> = whole.chars().collect();
        let shown = match chars.len() {
            ..=MAX_CHARS => whole.clone(),
            count => chars[..MAX_CHARS / 2]
                .iter()
                .chain(&['…'])
                .chain(&chars[count - MAX_CHARS / 2 + 1..])
                .collect(),
        };
        Self { shown, whole, font_size, is_bold }
    }

    fn width(&self) -> f64 {
        let ems = self.shown.chars().map(|c| match c {
            'i' | 'j' | 'l' | 't' | 'f' | 'r' | 'I' | ' ' | '.' | ',' | ':' | '!' | '(' | ')' => 0.35,
            'm' | 'w' | 'M' | 'W' | '…' | '→' => 0.95,
            'A'..='Z' => 0.72,
            _ => 0.58 * c.width().unwrap_or(1) as f64,
        });
        ems.sum::<f64>() * self.font_size * if self.is_bold { 1.08 } else { 1.0 }
    }
}

impl Label {
    pub fn heading(text: &str) -> Self {
        Self(vec![Row { shown: harmless(text), ..Row::new(text, 14.0, true) }])
    }

    /// A name, and smaller lines below it.
    pub fn named(lines: &[String]) -> Self {
        let row = |(index, line): (usize, &String)| {
            Row::new(line, if index == 0 { 13.0 } else { 10.5 }, index == 0)
        };
        Self(lines.iter().enumerate().map(row).collect())
    }

    /// On a track plan.
    pub fn small(text: &str, is_bold: bool) -> Self {
        Self(vec![Row::new(text, 10.0, is_bold)])
    }

    pub fn remark(lines: &[String]) -> Self {
        Self(lines.iter().map(|line| Row::new(line, 12.0, false)).collect())
    }

    pub fn size(&self) -> [f64; 2] {
        let height = self.0.iter().map(|row| row.font_size * LINE_SPACING).sum();
        [self.0.iter().map(Row::width).fold(0.0, f64::max), height]
    }

    pub fn centred_at(&self, point: [f64; 2], mark: Mark) -> String {
        self.write(point, mark, "middle")
    }

    pub fn starting_at(&self, point: [f64; 2], mark: Mark) -> String {
        self.write(point, mark, "start")
    }

    fn write(&self, [x, y]: [f64; 2], mark: Mark, anchor: &str) -> String {
        let mut top = y - self.size()[1] / 2.0;
        let text = |row: &Row| {
            let baseline = top + row.font_size * 0.95;
            top += row.font_size * LINE_SPACING;
            let weight = if row.is_bold { " font-weight=\"bold\"" } else { "" };
            let tip = if row.shown == row.whole {
                String::new()
            } else {
                format!("<title>{}</title>", xml(&row.whole))
            };
            format!(
                "<text x=\"{x:.1}\" y=\"{baseline:.1}\" text-anchor=\"{anchor}\" font-size=\"{}\"{weight} \
                 fill=\"{}\">{}{tip}</text>\n",
                row.font_size,
                mark.colours().0,
                xml(&row.shown)
            )
        };
        self.0.iter().map(text).collect()
    }
}
