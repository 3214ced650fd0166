"""Apache Parquet."""

from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from monitor.data import limits
from monitor.data.column import Column
from monitor.data.formats.encoding import western
from monitor.data.table import DataTable, Request


def read(request: Request) -> DataTable:
    name, content = request.source.name, pa.py_buffer(request.source.content)
    file = pq.ParquetFile(content)
    limits.enforce(name, file.metadata.num_rows, limits.ROWS, "rows")
    groups = map(file.metadata.row_group, range(file.num_row_groups))
    unpacked = sum(group.total_byte_size for group in groups)
    limits.enforce(name, unpacked, limits.UNPACKED_BYTES, "bytes when unpacked")
    header = file.schema_arrow.names
    wanted = {name: header[position] for name, position in request.positions(header).items()}
    # As a dictionary, a long text that is repeated in every row is held once.
    file = pq.ParquetFile(
        content, read_dictionary=list(wanted.values()), page_checksum_verification=True
    )
    stored = file.read(list(dict.fromkeys(wanted.values())), use_threads=False)
    columns = {name: _column(stored[theirs]) for name, theirs in wanted.items()}
    return DataTable(request, columns, np.arange(1, stored.num_rows + 1))


def _column(chunks: Any) -> Column:
    array = chunks.combine_chunks()
    if not pa.types.is_dictionary(array.type):
        array = array.dictionary_encode()
    values = array.dictionary
    if pa.types.is_timestamp(values.type):
        values = values.cast(pa.timestamp("us", values.type.tz), safe=False)
    elif pa.types.is_duration(values.type):
        values = values.cast(pa.duration("us"), safe=False)
    elif pa.types.is_float32(values.type) or pa.types.is_decimal(values.type):
        # By way of text, a single-precision 0.1 stays 0.1.
        values = values.cast(pa.string()).cast(pa.float64())
    distinct = Column.of([*values.to_pylist(), None])
    codes = array.indices.cast(pa.int64()).fill_null(len(values)).to_numpy()
    cells = [western(cell) if isinstance(cell, str) else cell for cell in distinct.cells]
    return Column(cells, distinct.codes).take(codes)
