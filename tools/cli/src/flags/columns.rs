//! The choice of a row's columns.

use fks_index::Reader;

use crate::failure::Result;

#[derive(clap::Args)]
pub struct ColumnsFlag {
    /// Of typed rows or Parquet, only these columns, in this order
    #[arg(long, value_name = "NAME,…")]
    columns: Vec<String>,
}

impl ColumnsFlag {
    /// `reader`, with only the chosen columns. A comma that is part of a name parts nothing.
    pub fn select(&self, reader: Reader) -> Result<Reader> {
        if self.columns.is_empty() {
            return Ok(reader);
        }
        let fields = reader.schema().map_or(&[][..], |schema| schema.fields());
        let is_name = |text: &str| fields.iter().any(|field| field.name == text);
        let names = self.columns.iter().flat_map(|text| match is_name(text) {
            true => vec![&**text],
            false => (text.split(','))
                .map(|name| if is_name(name) { name } else { name.trim() })
                .collect(),
        });
        Ok(reader.select(names)?)
    }
}
