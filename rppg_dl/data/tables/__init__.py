"""CSV files and workbooks as people save them: any encoding, delimiter, decimal mark and letter case."""

from rppg_dl.data.tables.file import NoHeaderError, TableFile, column_name, read_table
from rppg_dl.data.tables.table import Table, is_missing

__all__ = ["NoHeaderError", "Table", "TableFile", "column_name", "is_missing", "read_table"]
