//! Markdown tables, aligned so that they read well in a terminal too.

use std::cmp::Reverse;

use super::format::{distinct, key_count, number};
use super::results::{Bound, Figure, Missing, Report, Verdict};

pub fn all_figures(report: &Report) -> String {
    let table = |name| format!("## {name}\n\n{}\n", figures(report, name));
    report.table_names().into_iter().map(table).collect()
}

/// A table for each size, the largest first, or for each caption, with a column for each
/// contestant. With a single contestant, one table has a column for each size.
pub fn figures(report: &Report, name: &str) -> String {
    let mut figures: Vec<_> = report.figures_of(name).collect();
    let contestants = distinct(figures.iter().map(|figure| &figure.contestant));
    if let ([contestant], None) = (&contestants[..], &figures[0].caption) {
        return pivot(contestant, &figures, corner);
    }
    figures.sort_by_key(|figure| Reverse(figure.keys));
    let table = |heading: String| {
        let mut figures = figures.clone();
        figures.retain(|figure| corner(figure) == heading);
        pivot(&heading, &figures, |figure| figure.contestant.clone())
    };
    let corners = distinct(figures.iter().map(|figure| corner(figure)));
    let tables: Vec<_> = corners.into_iter().map(table).collect();
    tables.join("\n")
}

fn corner(figure: &Figure) -> String {
    let caption = figure.caption.clone();
    caption.unwrap_or_else(|| key_count(figure.keys))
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
        let ends = verdict.spread();
        let spread = ends.map_or_else(String::new, |ends| ends.map(number).join(" to "));
        let has_margin = ends.iter().flatten().all(|&end| verdict.bound.allows(end));
        let result = match (verdict.is_met(), has_margin) {
            (true, true) => "met",
            (true, false) => "met narrowly",
            (false, _) => "**missed**",
        };
        vec![
            verdict.target.clone(),
            wanted,
            measured,
            spread,
            result.into(),
        ]
    };
    let header = ["Target", "Wanted", "Measured", "Spread", "Result"].map(String::from);
    let mut lines = vec![header.to_vec()];
    lines.extend(verdicts.iter().map(line));
    markdown(&lines)
}

pub fn missing(missing: &[Missing]) -> String {
    if missing.is_empty() {
        return "No peer was missing.\n".into();
    }
    let line = |Missing { peer, table, why }: &Missing| format!("- {peer}, in {table}: {why}\n");
    let lines: String = missing.iter().map(line).collect();
    format!(
        "These peers were **missing**, and the targets against them were not judged:\n\n{lines}"
    )
}

fn pivot(corner: &str, figures: &[&Figure], column: impl Fn(&Figure) -> String) -> String {
    let columns = distinct(figures.iter().map(|figure| column(figure)));
    let mut lines = vec![[&[corner.to_owned()], &columns[..]].concat()];
    for (row, unit) in distinct(figures.iter().map(|figure| (&figure.row, &figure.unit))) {
        let mut line = vec![format!("{row} ({unit})")];
        for name in &columns {
            let mut cells = figures
                .iter()
                .filter(|figure| (&figure.row, &figure.unit) == (row, unit));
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
