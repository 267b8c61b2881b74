"""The one reader of tables: text, workbooks, headers, numbers, times and limits."""
