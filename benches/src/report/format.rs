//! Numbers and names as the tables show them.

/// Each item once, in the order of first appearance.
pub fn distinct<T: PartialEq>(items: impl Iterator<Item = T>) -> Vec<T> {
    let mut seen = Vec::new();
    for item in items {
        if !seen.contains(&item) {
            seen.push(item);
        }
    }
    seen
}

/// A figure to three significant digits, or to the unit if it is larger.
pub fn number(value: f64) -> String {
    let decimals = match value.abs() {
        0.0 | 99.95.. => 0,
        9.995.. => 1,
        0.9995.. => 2,
        _ => 3,
    };
    format!("{value:.decimals$}")
}

/// A count of keys in words, such as "10 million keys".
pub fn key_count(keys: u64) -> String {
    let units = [
        (1_000_000_000, "billion"),
        (1_000_000, "million"),
        (1_000, "thousand"),
    ];
    match units.iter().find(|unit| keys.is_multiple_of(unit.0)) {
        Some((unit, name)) => format!("{} {name} keys", keys / unit),
        None => format!("{keys} keys"),
    }
}
