"""Reads text tables such as CSV files, by one column map for each table.

These are the steps from a file to a reading:

1. Text. `files.py` unpacks and decodes the file, and `records.py` splits it into lines and cells.
2. Structure. `header_line.py` finds the header and the delimiter, and `clock.py` the time columns.
   The result is a `Table`, which streams rows of text. Its `Header` finds columns by name.
3. Meaning. This is the column mapping, where a column gets its meaning. `sensor_assignment.py`
   decides which sensors the table holds, and `sensor_columns.py` which columns each of them reads.
   Those are either the fields of its ROS message (`message_columns.py`) or the parts of its reading
   (`quantity_columns.py`, with the names in `synonyms.py`). `long_form.py` picks the columns of
   stations. The user's `--column` overrules all of these.
4. The column map. `mapping.py` collects the chosen columns with their units (`units.py`) in a
   `ColumnMap`, settles how numbers and dates are written (`conventions.py`), and checks the result.
   The map is what the commands print, and it does not change afterwards.
5. Values. `RowReader` turns the cells of a row into times and numbers by that map (`cells.py`,
   `dates.py`), and `SensorColumns.read` makes a `Reading` of them.

`table_log.py`, `table_truth.py` and `stations.py` in the folder above run these steps for a log, a
truth and a network of stations.
"""
