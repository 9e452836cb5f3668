//! The columns of one file, as its footer describes them.

use std::ops::Range;
use std::sync::Arc;

use arrow_schema::{DataType, Field, FieldRef, TimeUnit};
use parquet::arrow::parquet_to_arrow_schema;
use parquet::basic::{ConvertedType, LogicalType, Type as Physical};
use parquet::errors::{ParquetError, Result as Decoded};
use parquet::file::metadata::{
    FileMetaData, ParquetMetaData, ParquetMetaDataOptions, ParquetMetaDataReader,
    ParquetStatisticsPolicy::SkipAll,
};
use parquet::schema::types::{ColumnDescriptor, SchemaDescriptor, Type, TypePtr};

use super::guard::guarded;
use super::thrift::without_extras;
use crate::Result;

/// The length of the metadata, and `PAR1`.
pub const TAIL: usize = 8;

/// Parses the bytes from a file's metadata to its end.
pub fn parse_footer(footer: &[u8]) -> Result<ParquetMetaData> {
    let options = ParquetMetaDataOptions::new()
        .with_column_stats_policy(SkipAll)
        .with_encoding_stats_policy(SkipAll)
        .with_size_stats_policy(SkipAll);
    let metadata = &footer[..footer.len().saturating_sub(TAIL)];
    let parse = |metadata: &[u8]| {
        guarded(|| ParquetMetaDataReader::decode_metadata_with_options(metadata, Some(&options)))
    };
    parse(metadata).or_else(|error| {
        let cut = without_extras(metadata);
        cut.and_then(|cut| parse(&cut).ok()).ok_or(error)
    })
}

#[derive(PartialEq)]
pub struct Shape {
    pub columns: Vec<Top>,
}

/// A column at the top of a file's schema.
#[derive(PartialEq)]
pub struct Top {
    pub parquet: TypePtr,
    /// What it is to be decoded as.
    pub arrow: FieldRef,
    /// Counted within the file.
    pub leaves: Range<usize>,
}

impl Shape {
    pub fn of(metadata: &ParquetMetaData) -> Result<Self> {
        guarded(|| Self::describe(metadata.file_metadata()))
    }

    fn describe(file: &FileMetaData) -> Decoded<Self> {
        let schema =
            SchemaDescriptor::new(without_intervals(&file.schema_descr().root_schema_ptr())?);
        let pairs = file.key_value_metadata();
        // What Arrow's writers note of their types only refines Parquet's own, which will do alone.
        let arrow = parquet_to_arrow_schema(&schema, pairs)
            .or_else(|_| parquet_to_arrow_schema(&schema, None))?;
        let is_from_spark =
            (pairs.into_iter().flatten()).any(|pair| pair.key.starts_with("org.apache.spark."));
        let (mut columns, mut first) = (Vec::new(), 0);
        for field in arrow.fields() {
            let root = schema.get_column_root_idx(first);
            let end = first + count_leaves(field.data_type());
            let is_next =
                |leaf| leaf < schema.num_columns() && schema.get_column_root_idx(leaf) == root;
            if !is_next(end - 1) || is_next(end) {
                let reason = format!("the column {:?} has a strange shape", field.name());
                return Err(ParquetError::General(reason));
            }
            let mut leaves = schema.columns()[first..end].iter().map(|leaf| &**leaf);
            columns.push(Top {
                parquet: schema.get_column_root_ptr(first),
                arrow: refine(field, &mut leaves, is_from_spark),
                leaves: first..end,
            });
            first = end;
        }
        Ok(Self { columns })
    }

    /// The column that has exactly these leaves.
    pub fn with_leaves(&self, leaves: &Range<usize>) -> Option<&Top> {
        let at = (self.columns).partition_point(|top| top.leaves.start < leaves.start);
        self.columns.get(at).filter(|top| top.leaves == *leaves)
    }
}

impl Top {
    /// The metadata of a file with only this column, and no rows. The crate walks a whole schema
    /// to read any column, which in a wide table would cost more than the reading.
    pub fn alone(&self) -> Decoded<ParquetMetaData> {
        let root = Type::group_type_builder("schema").with_fields(vec![self.parquet.clone()]);
        let schema = Arc::new(SchemaDescriptor::new(Arc::new(root.build()?)));
        let file = FileMetaData::new(1, 0, None, None, schema, None);
        Ok(ParquetMetaData::new(file, Vec::new()))
    }
}

pub fn count_leaves(of: &DataType) -> usize {
    match of {
        DataType::Struct(fields) => fields.iter().map(|f| count_leaves(f.data_type())).sum(),
        DataType::List(item)
        | DataType::LargeList(item)
        | DataType::ListView(item)
        | DataType::LargeListView(item)
        | DataType::FixedSizeList(item, _)
        | DataType::Map(item, _) => count_leaves(item.data_type()),
        _ => 1,
    }
}

/// The crate would drop the months of an interval. Its 12 bytes, which pyarrow gives, lose nothing.
fn without_intervals(of: &TypePtr) -> Decoded<TypePtr> {
    Ok(match &**of {
        Type::GroupType { basic_info, fields } => Arc::new(Type::GroupType {
            basic_info: basic_info.clone(),
            fields: fields
                .iter()
                .map(without_intervals)
                .collect::<Decoded<_>>()?,
        }),
        leaf if leaf.get_basic_info().converted_type() == ConvertedType::INTERVAL => {
            let bytes = Type::primitive_type_builder(leaf.name(), Physical::FIXED_LEN_BYTE_ARRAY);
            let bytes = bytes.with_repetition(leaf.get_basic_info().repetition());
            Arc::new(bytes.with_length(12).build()?)
        }
        _ => of.clone(),
    })
}

/// `field`, with what its `leaves` say and the crate passes over.
fn refine<'l>(
    field: &Field,
    leaves: &mut impl Iterator<Item = &'l ColumnDescriptor>,
    is_from_spark: bool,
) -> FieldRef {
    use DataType as T;
    let mut inner = |field: &FieldRef| refine(field, leaves, is_from_spark);
    let mut metadata = field.metadata().clone();
    let of = match field.data_type() {
        T::Struct(fields) => T::Struct(fields.iter().map(inner).collect()),
        T::List(item) | T::ListView(item) => T::List(inner(item)),
        T::LargeList(item) | T::LargeListView(item) => T::LargeList(inner(item)),
        T::FixedSizeList(item, len) => T::FixedSizeList(inner(item), *len),
        T::Map(item, is_sorted) => T::Map(inner(item), *is_sorted),
        of => {
            let leaf = leaves.next().expect("they were counted");
            let extension = match leaf.logical_type_ref() {
                Some(LogicalType::Uuid) => Some("arrow.uuid"),
                Some(LogicalType::Json) => Some("arrow.json"),
                _ => None,
            };
            if let Some(name) = extension {
                metadata.insert("ARROW:extension:name".to_owned(), name.to_owned());
            }
            match of {
                // Spark counts microseconds. Read as nanoseconds, which is the custom, a time
                // outside the years 1677 to 2262 would silently turn into another.
                _ if is_from_spark && leaf.physical_type() == Physical::INT96 => {
                    T::Timestamp(TimeUnit::Microsecond, None)
                }
                T::Dictionary(_, values) => (**values).clone(),
                _ => of.clone(),
            }
        }
    };
    Arc::new(field.clone().with_data_type(of).with_metadata(metadata))
}
