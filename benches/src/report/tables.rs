//! Markdown tables, aligned so that they read well in a terminal too.

use std::cmp::Reverse;

use super::{Bound, Figure, Report, Verdict, distinct, key_count, number};

/// A table for each size, the largest first, with a column for each contestant. With a single
/// contestant, one table has a column for each size.
pub fn figures(report: &Report, name: &str) -> String {
    let figures = report.figures_of(name);
    let mut sizes = distinct(figures.clone().map(|figure| figure.keys));
    let contestants = distinct(figures.clone().map(|figure| &figure.contestant));
    if let [contestant] = contestants[..] {
        return pivot(contestant, figures, |figure| key_count(figure.keys));
    }
    sizes.sort_by_key(|&keys| Reverse(keys));
    let table = |keys| {
        let figures = figures.clone().filter(|figure| figure.keys == keys);
        pivot(&key_count(keys), figures, |figure| {
            figure.contestant.clone()
        })
    };
    sizes.into_iter().map(table).collect::<Vec<_>>().join("\n")
}

pub fn verdicts(verdicts: &[Verdict]) -> String {
    let mut lines = vec![
        ["Target", "Wanted", "Measured", "Result"]
            .map(String::from)
            .to_vec(),
    ];
    for verdict in verdicts {
        let gap = if verdict.unit == "×" { "" } else { " " };
        let unit = format!("{gap}{}", verdict.unit);
        let wanted = match verdict.bound {
            Bound::AtLeast(bound) => format!("≥ {bound}{unit}"),
            Bound::AtMost(bound) => format!("≤ {bound}{unit}"),
        };
        let measured = number(verdict.measured) + &unit;
        let result = if verdict.is_met() {
            "met"
        } else {
            "**missed**"
        };
        lines.push(vec![
            verdict.target.clone(),
            wanted,
            measured,
            result.into(),
        ]);
    }
    markdown(&lines)
}

fn pivot<'a>(
    corner: &str,
    figures: impl Iterator<Item = &'a Figure> + Clone,
    column: impl Fn(&Figure) -> String,
) -> String {
    let columns = distinct(figures.clone().map(&column));
    let mut lines = vec![[&[corner.to_owned()], &columns[..]].concat()];
    for (row, unit) in distinct(figures.clone().map(|figure| (&figure.row, &figure.unit))) {
        let cell = |name: &String| {
            let found = figures
                .clone()
                .find(|figure| figure.row == *row && column(figure) == *name);
            found.map_or_else(String::new, |figure| number(figure.value))
        };
        lines.push(
            [format!("{row} ({unit})")]
                .into_iter()
                .chain(columns.iter().map(cell))
                .collect(),
        );
    }
    markdown(&lines)
}

/// The first line is the header. The first column is set to the left, and the others to the right.
fn markdown(lines: &[Vec<String>]) -> String {
    let width = |i| {
        lines
            .iter()
            .map(|line| String::as_str(&line[i]).chars().count())
            .fold(3, usize::max)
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
