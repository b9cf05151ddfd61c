"""Turns XML into an Arrow table with xml2arrow.

usage: xml2arrow_peer.py FILE_OR_FOLDER ROWS COLUMN...
Prints the number of rows, and the seconds that the parsing took.
"""

import json
import sys
import tempfile
import time
from pathlib import Path

import xml2arrow


def parser_for(rows: str, columns: list[str]) -> xml2arrow.XmlToArrowParser:
    fields = [
        {
            "name": f"c{index}",
            "xml_path": f"{rows}/{column}",
            "data_type": "Utf8",
            "nullable": True,
        }
        for index, column in enumerate(columns)
    ]
    parent = rows.rpartition("/")[0]
    table = {"name": "rows", "xml_path": parent, "levels": [], "fields": fields}
    with tempfile.TemporaryDirectory() as folder:
        config = Path(folder, "config.yaml")
        # JSON is YAML too.
        config.write_text(json.dumps({"tables": [table]}))
        return xml2arrow.XmlToArrowParser(str(config))


def main() -> None:
    source, rows, *columns = sys.argv[1:]
    path, parser = Path(source), parser_for(rows, columns)
    files = sorted(path.glob("*.xml")) if path.is_dir() else [path]

    def count_rows() -> int:
        return sum(parser.parse(str(file))["rows"].num_rows for file in files)

    # The first run imports pyarrow, which is start-up.
    count_rows()
    start = time.perf_counter()
    print(count_rows(), time.perf_counter() - start)


if __name__ == "__main__":
    main()
