"""Internal: reads line, order and plan files, however a person or a program saved them.

Bytes come in. A `Line`, `OrderSpec` or `Plan` goes out, or else every mistake with its line in the file.
Each stage keeps to the limits in `limits.py`, and none picks between two readings in silence:

    bytes -> text.py -> documents.py (TOML, JSON) ---------------------> tidy.py -> controller/model/input/
                     -> separated.py (CSV) -> headers.py, tables.py ->
          -> workbooks.py (xlsx) ----------->
"""
