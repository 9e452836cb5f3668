//! The chart: a panel of bars for each of the main rows, at 10 million keys.
//!
//! It has no background, and only mid tones, so that it reads on a light page and on a dark one
//! without knowing which it is on.

use super::format::{key_count, number};
use super::results::{Figure, Report};
use crate::row::Row;
use crate::targets::KEYS;
use crate::workload::{Integers, Words, Workload};

const WORKLOADS: [(&str, &str); 2] = [
    (Words::NAME, "Words → values of 8 to 40 bytes"),
    (Integers::NAME, "u64 → u64"),
];
const PANELS: [(Row, &str); 4] = [
    (Row::Hit, "Present key, ns"),
    (Row::Miss, "Absent key, ns"),
    (Row::Build, "Build, ns per key"),
    (Row::Size, "File, bytes per key"),
];
/// Variants of ours, and the floor, which is no store: they are in the tables only.
const LEFT_OUT: [&str; 3] = ["fks-lazy", "fks-classic", "floor"];

const LABELS: usize = 146;
const PANEL: usize = 180;
const LONGEST_BAR: f64 = 124.0;
const LINE: usize = 22;
const STYLE: &str = "\
    text { font-family: system-ui, 'DejaVu Sans', sans-serif; font-size: 13px; fill: #747b85 } \
    .title { font-size: 15px; font-weight: 600 } \
    rect { fill: #8f969f } \
    .ours text, .ours rect { fill: #2479ee; font-weight: 600 }";

pub fn draw(report: &Report) -> String {
    let mut canvas = Canvas::default();
    for (workload, title) in WORKLOADS {
        let mut figures: Vec<_> = report.figures_of(workload).collect();
        figures.retain(|figure| figure.keys == KEYS && !LEFT_OUT.contains(&&*figure.contestant));
        canvas.y += LINE;
        let title = format!("{title}, {}", key_count(KEYS));
        canvas.text(8, "class='title'", &title);
        canvas.panels(&figures);
        canvas.y += LINE;
    }
    canvas.y += LINE / 4;
    let note = "Shorter is better. Lookups are warm, on one thread. hashbrown has no file.";
    canvas.text(8, "", note);
    let (width, height) = (LABELS + PANELS.len() * PANEL, canvas.y + LINE / 2);
    format!(
        "<svg xmlns='http://www.w3.org/2000/svg' width='{width}' height='{height}' \
         viewBox='0 0 {width} {height}' role='img'>\n\
         <title>Lookup times, build times and sizes of fks-index and its peers</title>\n\
         <style>{STYLE}</style>\n{}</svg>\n",
        canvas.svg
    )
}

#[derive(Default)]
struct Canvas {
    svg: String,
    /// The baseline of the current line.
    y: usize,
}

impl Canvas {
    /// One workload's panels, side by side, with a line for each loop and batch, fastest first.
    fn panels(&mut self, figures: &[&Figure]) {
        let of = |row: Row| figures.iter().filter(move |at| at.row == row.label());
        let panels = || (LABELS..).step_by(PANEL).zip(PANELS);
        self.y += LINE + 2;
        for (x, (_, heading)) in panels() {
            self.text(x, "", heading);
        }
        let mut lines: Vec<_> = of(Row::Hit).chain(of(Row::Batch)).collect();
        lines.sort_by(|a, b| a.value.total_cmp(&b.value));
        for line in lines {
            self.y += LINE;
            let (name, batch) = (&line.contestant, line.row == Row::Batch.label());
            let class = if name.starts_with("fks") {
                "ours"
            } else {
                "peer"
            };
            let suffix = if batch { ", batch" } else { "" };
            self.svg += &format!("<g class='{class}'>\n");
            self.text(LABELS - 10, "text-anchor='end'", &format!("{name}{suffix}"));
            for (x, (row, _)) in panels() {
                let figure = match row {
                    Row::Hit => Some(line),
                    _ => of(row).find(|figure| !batch && figure.contestant == *name),
                };
                if let Some(figure) = figure {
                    let longest = of(row).map(|figure| figure.value).fold(0.0, f64::max);
                    self.bar(x, figure.value, longest);
                }
            }
            self.svg += "</g>\n";
        }
    }

    fn bar(&mut self, x: usize, value: f64, longest: f64) {
        let (y, width) = (self.y - 12, LONGEST_BAR * value / longest);
        self.svg += &format!("<rect x='{x}' y='{y}' width='{width:.1}' height='15'/>\n");
        self.text(x + width as usize + 6, "", &number(value));
    }

    fn text(&mut self, x: usize, attributes: &str, text: &str) {
        self.svg += &format!("<text x='{x}' y='{}' {attributes}>{text}</text>\n", self.y);
    }
}
