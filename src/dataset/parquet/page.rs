//! One page: from its bytes in the file to what the `parquet` crate's decoders take.

use std::sync::Arc;

use bytes::Bytes;
use parquet::basic::{Compression, CompressionCodec};
use parquet::column::page::{Page, PageReader};
use parquet::errors::{ParquetError, Result};
use parquet::file::metadata::ColumnChunkMetaData;
use parquet::file::reader::ChunkReader;
use parquet::file::serialized_reader::SerializedPageReader;
use parquet::schema::types::ColumnDescPtr;

/// In the order of Parquet's numbers for them.
pub const CODECS: [CompressionCodec; 8] = [
    CompressionCodec::UNCOMPRESSED,
    CompressionCodec::SNAPPY,
    CompressionCodec::GZIP,
    CompressionCodec::LZO,
    CompressionCodec::BROTLI,
    CompressionCodec::LZ4,
    CompressionCodec::ZSTD,
    CompressionCodec::LZ4_RAW,
];

/// The first page in `source`, from `offset` on, that is a dictionary or has values.
pub fn first<R: ChunkReader>(
    source: Arc<R>,
    offset: u64,
    column: &ColumnDescPtr,
    compression: Compression,
) -> Result<Page> {
    let chunk = ColumnChunkMetaData::builder(column.clone())
        .set_compression(compression)
        .set_data_page_offset(offset as i64)
        .set_total_compressed_size(source.len().saturating_sub(offset) as i64)
        .build()?;
    let mut pages = SerializedPageReader::new(source, &chunk, 0, None)?;
    loop {
        match pages.get_next_page()? {
            Some(page) if page.is_data_page() && page.num_values() == 0 => {}
            Some(page) => return Ok(page),
            None => return Err(ParquetError::General("a column ends early".into())),
        }
    }
}

/// Decompresses the page that `bytes` are.
pub fn unpack(bytes: Bytes, column: &ColumnDescPtr, codec: u8) -> Result<Page> {
    let codec = CODECS.get(usize::from(codec));
    let codec = codec.ok_or_else(|| ParquetError::General("an unknown codec".into()))?;
    let page = first(Arc::new(bytes), 0, column, (*codec).into())?;
    // The decoders allocate by this count, and a failed allocation cannot be caught.
    if page.is_dictionary_page() && page.num_values() as usize / 8 > page.buffer().len() {
        let reason = "a dictionary has fewer values than it says";
        return Err(ParquetError::General(reason.into()));
    }
    Ok(page)
}
