"""Text files and workbooks.

Bytes become `cells`, cells become `blocks` of numbers with `column_names` and a `header`, and `columns`
says what each holds: `functions` of frequency, or time records. Tables may also hold a `geometry`, or one
part each of complex values (`split_files`). `timestamps` become seconds, and what the user has `stated`
comes before any guess.
"""
