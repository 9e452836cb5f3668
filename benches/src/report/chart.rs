//! The chart: a panel of bars for each of the main rows, at the largest size.
//!
//! It has no background, and only mid tones, so that it reads on a light page and on a dark one
//! without knowing which it is on.

use super::{Figure, Report, key_count, number};
use crate::row::Row;

const WORKLOADS: [(&str, &str); 2] = [
    ("bytes", "Words → values of 8 to 40 bytes"),
    ("u64", "u64 → u64"),
];
const ROWS: [(Row, &str); 3] = [
    (Row::Hit, "present key, ns"),
    (Row::Miss, "absent key, ns"),
    (Row::Build, "build, ns per key"),
];
/// Variants of ours, and the floor, which is no store: they are in the tables only.
const LEFT_OUT: [&str; 3] = ["fks-lazy", "fks-classic", "floor"];

const LABELS: usize = 130;
const PANEL: usize = 240;
const LONGEST_BAR: f64 = 180.0;
const LINE: usize = 22;
const STYLE: &str = "\
    text { font: 13px system-ui, 'DejaVu Sans', sans-serif; fill: #767d87 } \
    .title { font-size: 15px; font-weight: 600 } \
    rect { fill: #969da6 } \
    .ours text, .ours rect { fill: #2f81f7; font-weight: 600 }";

pub fn draw(report: &Report) -> String {
    let (mut body, mut y) = (String::new(), 0);
    for (workload, title) in WORKLOADS {
        let keys = report
            .figures_of(workload)
            .map(|figure| figure.keys)
            .fold(0, u64::max);
        let shown =
            |figure: &&Figure| figure.keys == keys && !LEFT_OUT.contains(&&*figure.contestant);
        let figures: Vec<_> = report.figures_of(workload).filter(shown).collect();
        y += LINE;
        body += &format!(
            "<text class='title' x='8' y='{y}'>{title}, {} (shorter is faster)</text>\n",
            key_count(keys)
        );
        body += &panels(&figures, &mut y);
        y += LINE;
    }
    let (width, height) = (LABELS + ROWS.len() * PANEL, y - LINE / 2);
    format!(
        "<svg xmlns='http://www.w3.org/2000/svg' width='{width}' height='{height}' \
         viewBox='0 0 {width} {height}' role='img'>\n\
         <title>Lookup and build times of fks-index and its peers</title>\n\
         <style>{STYLE}</style>\n{body}</svg>\n"
    )
}

/// One workload's panels, side by side, with a line for each loop and each batch, fastest first.
fn panels(figures: &[&Figure], y: &mut usize) -> String {
    let of = |row: Row| {
        figures
            .iter()
            .filter(move |figure| figure.row == row.label())
    };
    let mut svg = String::new();
    *y += LINE + 2;
    for (panel, (_, heading)) in ROWS.iter().enumerate() {
        svg += &format!(
            "<text x='{}' y='{y}'>{heading}</text>\n",
            LABELS + panel * PANEL
        );
    }
    let mut lines: Vec<_> = of(Row::Hit).chain(of(Row::Batch)).collect();
    lines.sort_by(|a, b| a.value.total_cmp(&b.value));
    for line in lines {
        *y += LINE;
        let (name, batch) = (&line.contestant, line.row == Row::Batch.label());
        let class = if name == "fks" { "ours" } else { "peer" };
        let suffix = if batch { ", batch" } else { "" };
        svg += &format!(
            "<g class='{class}'><text x='{}' y='{y}' text-anchor='end'>{name}{suffix}</text>",
            LABELS - 10
        );
        for (panel, &(row, _)) in ROWS.iter().enumerate() {
            let figure = match row {
                Row::Hit => Some(line),
                _ => of(row).find(|figure| !batch && figure.contestant == *name),
            };
            if let Some(figure) = figure {
                let longest = of(row).map(|figure| figure.value).fold(0.0, f64::max);
                svg += &bar(LABELS + panel * PANEL, *y, figure.value, longest);
            }
        }
        svg += "</g>\n";
    }
    svg
}

fn bar(x: usize, baseline: usize, value: f64, longest: f64) -> String {
    let width = LONGEST_BAR * value / longest;
    let (top, after) = (baseline - 12, x as f64 + width + 6.0);
    format!(
        "<rect x='{x}' y='{top}' width='{width:.1}' height='15' rx='2'/>\
         <text x='{after:.1}' y='{baseline}'>{}</text>",
        number(value)
    )
}
