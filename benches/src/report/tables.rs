//! Markdown tables, aligned so that they read well in a terminal too.

use std::cmp::Reverse;

use super::{Bound, Figure, Report, Verdict, distinct, key_count, number};

/// A table for each size, the largest first, with a column for each contestant. With a single
/// contestant, one table has a column for each size.
pub fn figures(report: &Report, name: &str) -> String {
    let mut figures: Vec<_> = report.figures_of(name).collect();
    if let [contestant] = distinct(figures.iter().map(|figure| &figure.contestant))[..] {
        return pivot(contestant, &figures, |figure| key_count(figure.keys));
    }
    figures.sort_by_key(|figure| Reverse(figure.keys));
    let tables = figures.chunk_by(|a, b| a.keys == b.keys).map(|figures| {
        let corner = key_count(figures[0].keys);
        pivot(&corner, figures, |figure| figure.contestant.clone())
    });
    tables.collect::<Vec<_>>().join("\n")
}

pub fn verdicts(verdicts: &[Verdict]) -> String {
    let line = |verdict: &Verdict| {
        let gap = if verdict.unit == "×" { "" } else { " " };
        let unit = format!("{gap}{}", verdict.unit);
        let wanted = match verdict.bound {
            Bound::AtLeast(bound) => format!("≥ {bound}{unit}"),
            Bound::AtMost(bound) => format!("≤ {bound}{unit}"),
        };
        let measured = number(verdict.measured) + &unit;
        let result = match verdict.is_met() {
            true => "met".into(),
            false => "**missed**".into(),
        };
        vec![verdict.target.clone(), wanted, measured, result]
    };
    let header = ["Target", "Wanted", "Measured", "Result"].map(String::from);
    let mut lines = vec![header.to_vec()];
    lines.extend(verdicts.iter().map(line));
    markdown(&lines)
}

fn pivot(corner: &str, figures: &[&Figure], column: impl Fn(&Figure) -> String) -> String {
    let columns = distinct(figures.iter().map(|figure| column(figure)));
    let mut lines = vec![[&[corner.to_owned()], &columns[..]].concat()];
    for (row, unit) in distinct(figures.iter().map(|figure| (&figure.row, &figure.unit))) {
        let mut line = vec![format!("{row} ({unit})")];
        for name in &columns {
            let mut cells = figures.iter().filter(|figure| figure.row == *row);
            let cell = cells.find(|figure| column(figure) == *name);
            line.push(cell.map_or_else(String::new, |figure| number(figure.value)));
        }
        lines.push(line);
    }
    markdown(&lines)
}

/// The first line is the header. The first column is set to the left, and the others to the right.
fn markdown(lines: &[Vec<String>]) -> String {
    let width = |i: usize| {
        let cells = lines.iter().map(|line| line[i].chars().count());
        cells.fold(3, usize::max)
    };
    let widths: Vec<usize> = (0..lines[0].len()).map(width).collect();
    let dashes =
        |(i, &width): (usize, &usize)| "-".repeat(width - 1) + if i == 0 { "-" } else { ":" };
    let rule = widths.iter().enumerate().map(dashes).collect();
    let mut text = String::new();
    for line in [&lines[0], &rule].into_iter().chain(&lines[1..]) {
        text += &format!("| {:1$} |", line[0], widths[0]);
        for (cell, &width) in line.iter().zip(&widths).skip(1) {
            text += &format!(" {cell:>width$} |");
        }
        text += "\n";
    }
    text
}
