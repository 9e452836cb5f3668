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
    /// If that has `INT96` in nanoseconds, the same with microseconds.
    pub coarse: Option<FieldRef>,
    /// Counted within the file.
    pub leaves: Range<usize>,
}

impl Shape {
    pub fn of(metadata: &ParquetMetaData) -> Result<Self> {
        guarded(|| Self::describe(metadata.file_metadata()))
    }

    fn describe(file: &FileMetaData) -> Decoded<Self> {
        // The crate would drop an interval's months. Its 12 bytes, as pyarrow gives, lose nothing.
        let schema = stripped(file.schema_descr(), |leaf| {
            let is_interval = leaf.get_basic_info().converted_type() == ConvertedType::INTERVAL;
            is_interval.then_some((Physical::FIXED_LEN_BYTE_ARRAY, 12))
        })?;
        let pairs = file.key_value_metadata();
        // What Arrow's writers note of their types only refines Parquet's own, which will do alone.
        let arrow = parquet_to_arrow_schema(&schema, pairs)
            .or_else(|_| parquet_to_arrow_schema(&schema, None))?;
        let has_instants = schema.columns().iter().any(|leaf| {
            use ConvertedType::{TIMESTAMP_MICROS, TIMESTAMP_MILLIS};
            matches!(leaf.converted_type(), TIMESTAMP_MILLIS | TIMESTAMP_MICROS)
        });
        let zones = has_instants.then(|| noted_zones(file).ok()).flatten();
        let zone = |leaf: usize| zones.as_ref()?.get(leaf)?.clone();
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
            let in_unit = |unit| {
                let mut leaves = first..end;
                map_leaves(field, &mut |field| {
                    let leaf = leaves.next().expect("they were counted");
                    refine(field, &schema.columns()[leaf], zone(leaf), unit)
                })
            };
            let leaves = &schema.columns()[first..end];
            let has_int96 = (leaves.iter()).any(|leaf| leaf.physical_type() == Physical::INT96);
            columns.push(Top {
                parquet: schema.get_column_root_ptr(first),
                arrow: in_unit(TimeUnit::Nanosecond),
                coarse: has_int96.then(|| in_unit(TimeUnit::Microsecond)),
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
    /// From now on, its `INT96` is read in microseconds.
    pub fn coarsen(&mut self) {
        if let Some(coarse) = self.coarse.take() {
            self.arrow = coarse;
        }
    }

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

/// `file`, with a bare physical type and a length for each leaf that `bare` gives them for.
fn stripped(
    file: &SchemaDescriptor,
    bare: fn(&Type) -> Option<(Physical, i32)>,
) -> Decoded<SchemaDescriptor> {
    fn strip(of: &TypePtr, bare: fn(&Type) -> Option<(Physical, i32)>) -> Decoded<TypePtr> {
        if let Type::GroupType { basic_info, fields } = &**of {
            let fields = fields.iter().map(|field| strip(field, bare));
            let (basic_info, fields) = (basic_info.clone(), fields.collect::<Decoded<_>>()?);
            return Ok(Arc::new(Type::GroupType { basic_info, fields }));
        }
        let Some((physical, len)) = bare(of) else {
            return Ok(of.clone());
        };
        let leaf = Type::primitive_type_builder(of.name(), physical).with_length(len);
        let leaf = leaf.with_repetition(of.get_basic_info().repetition());
        Ok(Arc::new(leaf.build()?))
    }
    strip(&file.root_schema_ptr(), bare).map(SchemaDescriptor::new)
}

/// The zone that Arrow's writer noted for each leaf. The crate heeds it only if the unit is as
/// noted too, which seconds never are, or if the leaf is a bare integer.
fn noted_zones(file: &FileMetaData) -> Decoded<Vec<Option<Arc<str>>>> {
    let schema = stripped(file.schema_descr(), |leaf| {
        (leaf.get_physical_type() == Physical::INT64).then_some((Physical::INT64, -1))
    })?;
    let mut zones = Vec::new();
    for field in parquet_to_arrow_schema(&schema, file.key_value_metadata())?.fields() {
        map_leaves(field, &mut |leaf| {
            zones.push(match leaf.data_type() {
                DataType::Timestamp(_, zone) => zone.clone(),
                _ => None,
            });
            leaf.clone()
        });
    }
    Ok(zones)
}

/// `field`, with `each` of each of its leaves in turn, and with plain lists in place of views.
fn map_leaves(field: &Field, each: &mut dyn FnMut(&Field) -> Field) -> FieldRef {
    use DataType as T;
    let mut inner = |field: &FieldRef| map_leaves(field, each);
    let of = match field.data_type() {
        T::Struct(fields) => T::Struct(fields.iter().map(inner).collect()),
        T::List(item) | T::ListView(item) => T::List(inner(item)),
        T::LargeList(item) | T::LargeListView(item) => T::LargeList(inner(item)),
        T::FixedSizeList(item, len) => T::FixedSizeList(inner(item), *len),
        T::Map(item, is_sorted) => T::Map(inner(item), *is_sorted),
        _ => return Arc::new(each(field)),
    };
    Arc::new(field.clone().with_data_type(of))
}

/// The `field` of a `leaf`, with what the crate passes over. `INT96` gets `unit` and no zone.
fn refine(field: &Field, leaf: &ColumnDescriptor, zone: Option<Arc<str>>, unit: TimeUnit) -> Field {
    use DataType as T;
    let mut metadata = field.metadata().clone();
    let extension = match leaf.logical_type_ref() {
        Some(LogicalType::Uuid) => Some("arrow.uuid"),
        Some(LogicalType::Json) => Some("arrow.json"),
        _ => None,
    };
    if let Some(name) = extension {
        metadata.insert("ARROW:extension:name".to_owned(), name.to_owned());
    }
    let of = match field.data_type() {
        T::Null => T::Null,
        _ if leaf.physical_type() == Physical::INT96 => T::Timestamp(unit, None),
        T::Timestamp(unit, Some(_)) if zone.is_some() => T::Timestamp(*unit, zone),
        T::Dictionary(_, values) => (**values).clone(),
        of => of.clone(),
    };
    field.clone().with_data_type(of).with_metadata(metadata)
}
